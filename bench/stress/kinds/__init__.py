"""The kinds of problem. Each draws one from a number, notes its traits, fits it and grades it."""

from . import absorbed, links, penalties, plain, terms

KINDS = {
    "plain": plain.run,
    "tall": plain.run_tall,
    "links": links.run,
    "size": links.run_size,
    "penalties": penalties.run,
    "wide": penalties.run_wide,
    "paths": penalties.run_path,
    "terms": terms.run,
    "absorbed": absorbed.run,
}
# A problem's number, modulo this list's length, decides its kind. The dearer kinds come less often.
ROTA = 21 * ["plain"] + 9 * ["penalties"] + 7 * ["links"] + 4 * ["absorbed"]
ROTA += 3 * ["terms"] + 2 * ["wide", "size"] + ["tall", "paths"]
