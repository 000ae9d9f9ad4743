// Fit an Eigen matrix in place, and compare with this program's own Eigen.
#include <cstdio>

#include <Eigen/Cholesky>
#include <slsfast/slsfast.hpp>

int main() {
  const Eigen::MatrixXd X = Eigen::MatrixXd::Random(2000, 150);
  const Eigen::VectorXd y = X.rowwise().sum() + Eigen::VectorXd::Random(X.rows());
  const Eigen::VectorXd expected = (X.transpose() * X).llt().solve(X.transpose() * y);

  const slsfast::MatrixView view(X.data(), X.rows(), X.cols(), slsfast::Order::column_major,
                                 X.outerStride());
  slsfast::Observations observations;
  observations.y = {y.data(), y.size()};
  slsfast::Options options;
  options.fit_intercept = false;
  const slsfast::Result fit =
      slsfast::fit(view, observations, *slsfast::make_family("gaussian"), options);

  const double gap = (Eigen::VectorXd::Map(fit.coef.data(), X.cols()) - expected).norm();
  const slsfast::Config config = slsfast::config();
  std::printf("Eigen %d.%d.%d here (%s), %s in slsfast (%s); the fits differ by %.1e\n",
              EIGEN_WORLD_VERSION, EIGEN_MAJOR_VERSION, EIGEN_MINOR_VERSION,
              Eigen::SimdInstructionSetsInUse(), config.eigen.c_str(), config.isa.c_str(), gap);
  return gap < 1e-8 ? 0 : 1;
}
