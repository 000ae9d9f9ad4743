#include "solve/absorbed/joint_system.hpp"

#include <numeric>
#include <optional>

#include "errors.hpp"
#include "solve/algebra/square.hpp"

namespace slsfast::detail {
namespace {

// The rows of a table of sums by level.
constexpr Index kLevelGradient = 0, kLevelCurvature = 1, kLevelColumns = 2;

/// Two tables of levels × columns are held. At this many entries they take 16 GB.
constexpr double kMostLevelsTimesColumns = 1e9;

Matrix zero_projection(const Table& table, const Factors& factors) {
  const double entries = static_cast<double>(table.cols()) * static_cast<double>(factors.levels());
  if (entries > kMostLevelsTimesColumns)
    refuse("With absorb, X's ", table.cols(), " columns times the ", factors.levels(),
           " absorbed levels may be at most ", kMostLevelsTimesColumns,
           ". Absorb X's categorical columns too.");
  return Matrix::Zero(table.cols(), factors.levels());
}

Table residual_table(const Table& table, const Factors& factors, const Matrix& projection,
                     const std::vector<double>& weights) {
  auto inputs = std::make_shared<Inputs>(table.inputs());
  const Alteration subtract = [&](Index first, Index rows, double* values) {
    with_width(projection.rows(), [&](auto cols) {
      for (const AbsorbedFactor& factor : factors) {
        const double* levels = projection.data() + factor.start * cols;
        const std::int32_t* codes = factor.codes + first;
        for (Index i = 0; i < rows; ++i)
          for (Index j = 0; j < cols; ++j) values[i * cols + j] -= levels[codes[i] * cols + j];
      }
    });
  };
  inputs->design = derived_design(inputs->design, table.padded_shift(), subtract);
  inputs->sample_weight = weights;
  inputs->absorb.clear();
  return Table(std::move(inputs), table.family(), table.context(), false);
}

/// One thread's share of JointSystem::measure.
class LevelWorker {
public:
  LevelWorker(const Workplace& place, const Factors& factors, const Vector& coef, Matrix& by_level)
      : gradient(by_column(place.cols)), place_(place), factors_(factors),
        slopes_(intercept_last(coef.data(), place.cols)), effects_(coef.data() + place.cols + 1),
        by_level_(by_level), values_(place.by_row(6)), x_(place.by_row(place.cols)),
        all_(place.block_rows), picked_(place.block_rows + kPadding),
        gram_(place.reader.gram(false, place.poll)) {
    values_.resize(values_.size() + kPadding);
    std::iota(all_.begin(), all_.end(), 0);
    by_level_.setZero(kLevelColumns + place.cols, factors.levels());
  }

  void add(const Block& block, const RowTerms& fill, Groups& groups) {
    const Index rows = block.rows;
    double* eta = values_.data();
    const LossTerms terms{eta + rows, eta + 2 * rows, eta + 3 * rows, eta + 4 * rows};
    place_.reader.multiply(slopes_.data(), eta);
    factors_.add_effects(effects_, block.first, rows, eta);
    fill(block, eta, terms);
    const LossSums own = place_.kernels.weigh(rows, block.weights, terms);
    sums.loss += own.loss;
    sums.pearson += own.pearson;
    sums.curvature += own.curvature;

    place_.reader.add_transposed(terms.gradient, gradient.data());
    double* factors = eta + 5 * rows;
    const Picked picked =
        place_.kernels.pick(rows, terms.curvature, 0.0, 0, picked_.data(), factors);
    gram_->add({picked_.data(), factors, picked.count});
    groups.set_curvatures(block.first, rows, terms.curvature);
    add_to_levels(block, terms);
  }

  void flush_gram(double* triangle) { gram_->flush(triangle); }

  LossSums sums{};
  std::vector<double> gradient;

private:
  void add_to_levels(const Block& block, const LossTerms& terms) {
    place_.reader.copy_rows({all_.data(), block.rows}, x_.data(), place_.cols);
    with_width(place_.cols, [&](auto cols) {
      const Index height = kLevelColumns + cols;
      for (const AbsorbedFactor& factor : factors_) {
        double* levels = by_level_.data() + factor.start * height;
        const std::int32_t* codes = factor.codes + block.first;
        const double* x = x_.data();
        for (Index i = 0; i < block.rows; ++i, x += cols) {
          double* level = levels + codes[i] * height;
          const double slope = terms.gradient[i], curvature = terms.curvature[i];
          level[kLevelGradient] += slope;
          level[kLevelCurvature] += curvature;
          for (Index j = 0; j < cols; ++j) level[kLevelColumns + j] += curvature * x[j];
        }
      }
    });
  }

  Workplace place_;
  const Factors& factors_;
  std::vector<double> slopes_;
  const double* effects_;
  Matrix& by_level_;
  std::vector<double> values_, x_;
  std::vector<std::int32_t> all_, picked_;
  std::unique_ptr<Gram> gram_;
};

} // namespace

JointSystem::JointSystem(const Table& table, const Factors& factors,
                         const std::vector<double>& weights)
    : factors_(factors), shift_(to_vector(table.shift())),
      projection_(zero_projection(table, factors)),
      residuals_(residual_table(table, factors, projection_, weights)),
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
  for (std::optional<LevelWorker>& worker : workers) {
    sums.loss += worker->sums.loss;
    sums.pearson += worker->sums.pearson;
    sums.curvature += worker->sums.curvature;
    slopes_gradient_ += to_vector(worker->gradient).head(cols);
    worker->flush_gram(triangle.data());
  }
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
  const Vector rhs = -gradient().tail(size() - 1);
  const Vector diagonal = by_level_[0].row(kLevelCurvature);
  const auto pull = rhs.tail(diagonal.size()).cwiseAbs();
  // A level with a gradient but no curvature at all takes a step of 1.
  elimination_.update(diagonal,
                      (diagonal.array() > 0.0).select(diagonal.cwiseMax(pull / longest), pull));
  const Border border{by_level_[0].bottomRows(side() - 1), gram_, fixed};
  Solved solved = elimination_.solve(rhs, &border, accuracy);
  solved.x = (Vector(size()) << 0.0, solved.x).finished();
  return solved;
}

bool JointSystem::project(const Fixed& fixed, double share, Vector& coef) {
  const Vector diagonal = by_level_[0].row(kLevelCurvature);
  elimination_.update(diagonal, diagonal);
  bool finished = true;
  for (Index j = 0; j < side() - 1; ++j) {
    if (fixed[j]) continue;
    const Solved solved = elimination_.solve(by_level_[0].row(kLevelColumns + j), nullptr,
                                             [&](double) { return share * gram_(j, j); });
    projection_.row(j) += solved.x;
    coef.tail(factors_.levels()) += coef[j + 1] * solved.x;
    finished &= solved.finished;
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

std::vector<double> JointSystem::offset_with_effects(const Vector& coef) const {
  std::vector<double> offset(factors_.rows());
  residuals_.scan({false, false}, [&](int, const Workplace&) -> Table::Visitor {
    return [&](const Block& block) {
      factors_.add_effects(coef.data() + side(), block.first, block.rows,
                           offset.data() + block.first);
      block.add_offset(offset.data() + block.first);
    };
  });
  return offset;
}

Table JointSystem::with_offset(const std::vector<double>& offset) const {
  auto inputs = std::make_shared<Inputs>(residuals_.inputs());
  inputs->offset = offset;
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
