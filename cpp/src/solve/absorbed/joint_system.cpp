#include "solve/absorbed/joint_system.hpp"

#include <cmath>
#include <optional>
#include <utility>

#include "errors.hpp"
#include "solve/absorbed/widths.hpp"
#include "solve/algebra/square.hpp"

namespace slsfast::detail {
namespace {

/// Two tables of levels × columns are held. At this many entries they take 16 GB.
constexpr double kMostLevelsTimesColumns = 1e9;

Matrix zero_projection(const Table& table, const Factors& factors) {
  const double entries = static_cast<double>(table.cols()) * static_cast<double>(factors.levels());
  if (entries > kMostLevelsTimesColumns)
    refuse("With absorb, X's ", table.cols(), " columns times the ", factors.levels(),
           " absorbed levels may be at most ", kMostLevelsTimesColumns,
           ". Absorb X's categorical columns too.");
  return materialise(Matrix::Zero(table.cols(), factors.levels()), table.context());
}

/// The rows that are dropped may lie far from the others, so they have no say in the shift.
Table centered_on_kept(const Table& table, const std::vector<double>& weights) {
  auto inputs = std::make_shared<Inputs>(table.inputs());
  inputs->sample_weight = weights;
  return Table(std::move(inputs), table.family(), table.context(), true);
}

Table residual_table(const Table& table, const Factors& factors, const Matrix& projection) {
  auto inputs = std::make_shared<Inputs>(table.inputs());
  const Alteration subtract = [&](Index first, Index rows, double* values) {
    with_width(projection.rows(), [&](auto cols) {
      factors.with_places(first, [=, levels = projection.data()](auto for_each_place) {
        for (Index i = 0; i < rows; ++i) {
          auto row = values_at(values + i * cols, cols);
          for_each_place(i, [&](Index place) { row -= values_at(levels + place * cols, cols); });
        }
      });
    });
  };
  inputs->design = derived_design(inputs->design, table.padded_shift(), subtract);
  inputs->absorb.clear();
  return Table(std::move(inputs), table.family(), table.context(), false);
}

} // namespace

JointSystem::JointSystem(const Table& table, const Factors& factors,
                         const std::vector<double>& weights)
    : JointSystem(factors, weights, centered_on_kept(table, weights)) {}

JointSystem::JointSystem(const Factors& factors, const std::vector<double>& weights,
                         const Table& table)
    : factors_(factors), shift_(to_vector(table.shift())),
      projection_(zero_projection(table, factors)),
      residuals_(residual_table(table, factors, projection_)),
      groups_(factors, weights, table.context()), elimination_(groups_, table.context()) {}

LossSums JointSystem::measure(const Vector& coef, const RowTerms& terms) {
  Context& context = residuals_.context();
  std::vector<std::unique_ptr<Reader>> readers; // These have to outlast the workers.
  std::vector<std::optional<LevelWorker>> workers;
  Table::Scan plan;
  plan.most_parts = threads_for(factors_.rows(), factors_.levels(), context);
  plan.bytes = 8.0 * static_cast<double>((side() + 1) * (factors_.levels() + side()));
  plan.prepare = [&](int parts) {
    workers = std::vector<std::optional<LevelWorker>>(parts);
    by_level_.resize(parts);
  };
  readers = residuals_.scan(plan, [&](int part, const Workplace& place) -> Table::Visitor {
    LevelWorker& worker = workers[part].emplace(place, factors_, coef, by_level_[part]);
    return [&](const Block& block) { worker.add(block, terms, groups_); };
  });

  const Index cols = side() - 1;
  LossSums sums{};
  std::vector<double> triangle(side() * side());
  slopes_gradient_.setZero(cols);
  for (std::optional<LevelWorker>& worker : workers)
    worker->finish(sums, slopes_gradient_, triangle.data());
  gram_ = symmetric(triangle.data(), side(), context).bottomRightCorner(cols, cols);
  for (std::size_t part = 1; part < by_level_.size(); ++part)
    assign(by_level_[0], by_level_[0] + by_level_[part], context);
  if (!slopes_gradient_.allFinite()) residuals_.inputs().check_matrix();
  return sums;
}

Vector JointSystem::gradient() const {
  Vector gradient(size());
  gradient << 0.0, slopes_gradient_, by_level_[0].row(kLevelGradient).transpose();
  return gradient;
}

double JointSystem::effects_square(const Vector& coef) const {
  return by_level_[0].row(kLevelCurvature).dot(coef.tail(factors_.levels()).cwiseAbs2());
}

Solved JointSystem::step(const Fixed& fixed, double longest, const Accuracy& accuracy) {
  Vector rhs(size() - 1);
  rhs << -slopes_gradient_, -by_level_[0].row(kLevelGradient).transpose();
  const Vector diagonal = by_level_[0].row(kLevelCurvature);
  const auto pull = rhs.tail(diagonal.size()).cwiseAbs();
  // A level with a gradient but no curvature at all takes a step of 1.
  elimination_.update(diagonal,
                      (diagonal.array() > 0.0).select(diagonal.cwiseMax(pull / longest), pull));
  const Border border{by_level_[0].bottomRows(side() - 1), gram_, fixed};
  Solved solved = elimination_.solve(rhs, border, accuracy);
  solved.x = (Vector(size()) << 0.0, solved.x).finished();
  return solved;
}

bool JointSystem::project(const Fixed& fixed, double share, Vector& coef) {
  const Vector diagonal = by_level_[0].row(kLevelCurvature);
  elimination_.update(diagonal, diagonal);
  std::vector<Index> columns;
  for (Index j = 0; j < side() - 1; ++j)
    if (!fixed[j] && gram_(j, j) > 0.0 && gram_(j, j) < kInfinity) columns.push_back(j);
  bool finished = true;
  // The columns go in pairs, each scaled to a sum of squares of 1 so that both get this accuracy.
  for (auto pair = columns.begin(); pair != columns.end();) {
    const Index count = std::min<Index>(2, columns.end() - pair);
    const auto norm = [&](Index k) { return std::sqrt(gram_(pair[k], pair[k])); };
    Vector rhs = Vector::Zero(2 * factors_.levels());
    for (Index k = 0; k < count; ++k)
      as_pairs(rhs).row(k) = (1.0 / norm(k)) * by_level_[0].row(kLevelColumns + pair[k]);
    const Solved solved = elimination_.solve_pair(std::move(rhs), [&](double) { return share; });
    for (Index k = 0; k < count; ++k) {
      const auto part = norm(k) * as_pairs(solved.x).row(k);
      projection_.row(pair[k]) += part;
      coef.tail(factors_.levels()) += coef[pair[k] + 1] * part.transpose();
    }
    finished &= solved.finished;
    pair += count;
  }
  return finished;
}

template <class Use> void JointSystem::scan_predictor(const Vector& coef, Use use) const {
  const std::vector<double> slopes = intercept_last(coef.data(), side() - 1);
  residuals_.scan({true, false}, [&](int, const Workplace& place) -> Table::Visitor {
    return [&, reader = &place.reader, eta = place.by_row()](const Block& block) mutable {
      reader->multiply(slopes.data(), eta.data());
      factors_.add_effects(coef.data() + side(), block.first, block.rows, eta.data());
      use(block, eta.data());
    };
  });
}

std::vector<double> JointSystem::predictor(const Vector& coef) const {
  std::vector<double> all(factors_.rows());
  scan_predictor(coef, [&](const Block& block, const double* eta) {
    std::copy_n(eta, block.rows, all.data() + block.first);
  });
  return all;
}

double JointSystem::reach(const Vector& coef) const {
  SharedPeak reach;
  scan_predictor(coef, [&](const Block& block, const double* eta) {
    const Summary moves =
        residuals_.context().kernels().summarize(block.rows, eta, block.weights, 0.0, 0.0);
    reach.raise(std::max(moves.largest, -moves.least));
  });
  return reach.value();
}

Unset<double> JointSystem::offset_with_effects(const Vector& coef) const {
  Unset<double> offset = unset<double>(factors_.rows());
  residuals_.scan({false, false}, [&](int, const Workplace&) -> Table::Visitor {
    return [&](const Block& block) {
      std::fill_n(offset.data() + block.first, block.rows, 0.0);
      factors_.add_effects(coef.data() + side(), block.first, block.rows,
                           offset.data() + block.first);
      block.add_offset(offset.data() + block.first);
    };
  });
  return offset;
}

Table JointSystem::with_offset(const Unset<double>& offset) const {
  auto inputs = std::make_shared<Inputs>(residuals_.inputs());
  inputs->offset = {offset.data(), factors_.rows()};
  return Table(std::move(inputs), residuals_.family(), residuals_.context(), false);
}

Vector JointSystem::effects(const Vector& coef) const {
  const auto slopes = coef.segment(1, side() - 1);
  Vector effects = coef.tail(factors_.levels()) - projection_.transpose() * slopes;
  effects.segment(factors_[0].start, factors_[0].levels).array() -= shift_.dot(slopes);
  return effects;
}

Vector JointSystem::coefficients(const Vector& slopes, const Vector& effects) const {
  Vector coef(size());
  coef << 0.0, slopes, effects + projection_.transpose() * slopes;
  coef.segment(side() + factors_[0].start, factors_[0].levels).array() += shift_.dot(slopes);
  return coef;
}

} // namespace slsfast::detail
