#include "solve/absorbed/rectifier.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace slsfast::detail {
namespace {

// Moves are measured against that of the row that goes farthest toward its limit.
/// A direction separates if no row moves the wrong way by more than this, which rounding explains.
constexpr double kWrongMove = 1e-11;
/// A row that moves the right way by more than this is separated.
constexpr double kRightMove = 1e-6;
/// The weight of a row that moves the right way, against 1 for the rest. A round shrinks the wrong
/// moves by about this factor, and a much smaller one would make the system too hard to solve.
constexpr double kMovingWeight = 1e-6;
/// If the moves have shrunk by this factor, they are on their way to 0, and nothing is separated.
constexpr double kCollapsed = 1e-3;
/// From a Newton step, two or three rounds are usual.
constexpr int kMostRectifications = 25;
/// Each regression is solved to this share of its sum of squares. The next round mends the rest.
constexpr double kRegressionShare = 1e-10;

/// One row of a least-squares problem, in which its move is to change by `change`. The rows' own
/// weights have no bearing on separation, so they are divided out.
void ask_for_move(const Block& block, Index i, bool moving, double change, const LossTerms& terms) {
  const double weight = (moving ? kMovingWeight : 1.0) / block.weight(i);
  terms.value[i] = 0.0;
  terms.gradient[i] = -weight * change;
  terms.curvature[i] = terms.information[i] = weight;
}

Vector regress(JointSystem& system, const Fixed& fixed) {
  return system.step(fixed, kInfinity, [](double gain) { return kRegressionShare * gain; }).x;
}

/// `first_reach` is the move that was asked of the direction, or 0 to take the one that it has.
SeparatedRows iterate(JointSystem& system, const Fixed& fixed, Vector direction,
                      double first_reach) {
  const Inputs& inputs = system.residuals().inputs();
  const FamilyTraits& traits = system.residuals().family().traits();
  const auto has_weight = [&](Index i) { return inputs.sample_weight.data[i] > 0.0; };
  for (int round = 0; round < kMostRectifications; ++round) {
    const std::vector<double> moves = system.predictor(direction);
    const auto rows = static_cast<Index>(moves.size());
    const auto toward = [&](Index i) { return perfect_side(traits, inputs.y.data[i]) * moves[i]; };
    double reach = 0.0, wrong = 0.0;
    for (Index i = 0; i < rows; ++i) {
      if (!has_weight(i)) continue;
      reach = std::max(reach, toward(i));
      if (!(toward(i) > 0.0)) wrong = std::max(wrong, std::abs(moves[i]));
    }
    if (first_reach == 0.0) first_reach = reach;
    if (!(reach > kCollapsed * first_reach)) break;

    if (wrong <= kWrongMove * reach) {
      SeparatedRows found{{}, direction / reach};
      for (Index i = 0; i < rows; ++i)
        if (has_weight(i) && toward(i) > kRightMove * reach) found.rows.push_back(i);
      return found;
    }
    system.measure(direction, [&](const Block& block, double* move, const LossTerms& terms) {
      for (Index i = 0; i < block.rows; ++i) {
        const bool moving = toward(block.first + i) > 0.0;
        ask_for_move(block, i, moving, moving ? 0.0 : -move[i], terms);
      }
    });
    direction += regress(system, fixed);
  }
  return {};
}

} // namespace

SeparatedRows rectify(JointSystem& system, const Fixed& fixed, Vector direction) {
  return iterate(system, fixed, std::move(direction), 0.0);
}

SeparatedRows rectify_faint(JointSystem& system, const Fixed& fixed, const Vector& coef,
                            const RowTerms& loss, double faint) {
  const FamilyTraits& traits = system.residuals().family().traits();
  system.measure(coef, [&](const Block& block, double* eta, const LossTerms& terms) {
    loss(block, eta, terms);
    for (Index i = 0; i < block.rows; ++i) {
      const int side =
          block.weight(i) * terms.curvature[i] < faint ? perfect_side(traits, block.y[i]) : 0;
      ask_for_move(block, i, side != 0, side, terms);
    }
  });
  return iterate(system, fixed, regress(system, fixed), 1.0);
}

} // namespace slsfast::detail
