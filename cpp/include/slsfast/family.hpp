// Families: the built-in ones by name, and two base classes for adding your own.
#pragma once

#include <limits>
#include <memory>
#include <string>

#include "slsfast/matrix.hpp"

namespace slsfast {

namespace detail {
struct FamilyAccess;
}

struct Interval {
  double lower = -std::numeric_limits<double>::infinity();
  double upper = std::numeric_limits<double>::infinity();
};

/// What the solvers need to know about a family, besides its formulas.
struct FamilyTraits {
  std::string name = "custom";
  Interval response;                 ///< Values of y outside this closed interval are refused.
  Interval mean;                     ///< The mean's limits as η → ∓∞. Separation is sought there.
  bool canonical = true;             ///< The loss is Ψ(η) − yη, up to a term in y alone.
  bool log_link = false;             ///< The mean is exp(η).
  bool linear = false;               ///< The mean is linear in η.
  bool convex = true;                ///< If false, Newton steps use the expected information.
  bool has_minimum = true;           ///< If false, only the Stein rule of Method::sls applies.
  bool estimates_dispersion = false; ///< If false, the dispersion is 1.
  int predictors = 1;          ///< Linear predictors a row. Only the built-in multinomial has more.
  Index batch_rows = 0;        ///< If calls are dear, the rows that each one should get.
  Interval domain;             ///< The open interval of valid η. Outside it the loss is infinite.
  bool decreasing = false;     ///< The mean falls as η rises, so its lower limit is at η = +∞.
  bool has_mean = true;        ///< If false, `Family::mean` gives η, and Stein's rule is no use.
  bool estimates_size = false; ///< The fit also estimates the negative binomial's size.
  std::string link = "";       ///< The link's name for `make_family`, if it has one.
};

/// Where `Family::loss` writes, one value a row.
struct LossTerms {
  double* value;       ///< Half the unit deviance.
  double* gradient;    ///< Its first derivative in η.
  double* curvature;   ///< Its second derivative in η.
  double* information; ///< The curvature's expected value, (dμ/dη)² / V(μ).
};

/// Where `Family::mean` writes: the mean and its first three derivatives in η, one value a row.
struct MeanTerms {
  double* value;
  double* first;
  double* second;
  double* third;
};

/// A loss, evaluated on blocks of rows. Several threads call it at once.
class Family {
public:
  /// Throws std::invalid_argument for traits that only the built-in multinomial may have.
  explicit Family(FamilyTraits traits);
  virtual ~Family();

  const FamilyTraits& traits() const { return traits_; }

  virtual void loss(Index rows, const double* eta, const double* y, const LossTerms& out) const = 0;
  virtual void mean(Index rows, const double* eta, const MeanTerms& out) const = 0;

  /// The log-likelihood of one observation at μ = y and unit dispersion. Only AIC uses it.
  virtual double saturated(double y) const;

  /// The η that fits rows whose y has this average. The default is NaN, which makes the solver
  /// search for it. A family with a `domain` or a `decreasing` mean has to give it.
  virtual double link(double average) const;

private:
  friend struct detail::FamilyAccess;
  FamilyTraits traits_;
};

/// The short way to add a family: give Ψ, and the loss is Ψ(η) − yη.
class CanonicalFamily : public Family {
public:
  /// Ψ and its first four derivatives at one point.
  struct Cumulant {
    double value, first, second, third, fourth;
  };

  using Family::Family;

  virtual Cumulant cumulant(double eta) const = 0;

  void loss(Index rows, const double* eta, const double* y, const LossTerms& out) const override;
  void mean(Index rows, const double* eta, const MeanTerms& out) const override;
};

/// A built-in family: "gaussian", "logistic", "binomial", "probit", "cloglog", "poisson",
/// "quasipoisson", "gamma", "inverse_gaussian", "boosting", "brier", "squared_hinge", or, with
/// their parameter, "tweedie" (the power), "multinomial" (the number of classes, which y numbers
/// from 0) and "negative_binomial" (the size; 0 has it estimated, and infinity is Poisson's model).
///
/// An empty `link` is the family's usual one. "binomial" takes "logit", "probit", "cloglog",
/// "loglog", "cauchit", "log" and "identity". The families for amounts and counts take "identity",
/// "log", "inverse", "sqrt" and "inverse_squared".
std::shared_ptr<const Family> make_family(const std::string& name, double parameter = 0.0,
                                          const std::string& link = "");

} // namespace slsfast
