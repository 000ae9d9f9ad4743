#include "solve/wide/products.hpp"

#include <utility>

namespace slsfast::detail {
namespace {

class ProductsByPasses final : public Products {
public:
  ProductsByPasses(Problem& problem, Request request, std::vector<Index> head, Index size)
      : problem_(problem), request_(std::move(request)), head_(std::move(head)), size_(size) {}

  Vector to_head(const std::vector<Index>& tail, const Vector& values) override {
    const Vector image = times(tail, values);
    from_tail_ = image(tail);
    return image(head_);
  }
  Vector to_tail(const std::vector<Index>& tail, const Vector& head) override {
    return tail.empty() ? Vector() : Vector(from_tail_ + times(head_, head)(tail));
  }

private:
  Vector times(const std::vector<Index>& indices, const Vector& values) const {
    if (values.isZero(0.0)) return Vector::Zero(size_);
    std::vector<Request> requests = {request_};
    requests[0].direction.resize(size_);
    Eigen::Map<Vector>(requests[0].direction.data(), size_)(indices) = values;
    return to_vector(problem_.run(std::move(requests))[0].gradient);
  }

  Problem& problem_;
  Request request_;
  std::vector<Index> head_;
  Index size_;
  Vector from_tail_;
};

} // namespace

std::unique_ptr<Products> products_by_passes(Problem& problem, Request request,
                                             std::vector<Index> head, Index size) {
  return std::make_unique<ProductsByPasses>(problem, std::move(request), std::move(head), size);
}

} // namespace slsfast::detail
