#include "pass/drawn.hpp"

#include <algorithm>
#include <functional>

namespace slsfast::detail {
namespace {

template <class Values> void append(Values& to, const Values& from, Index first, Index end) {
  if (!from.empty()) to.insert(to.end(), from.begin() + first, from.begin() + end);
}

void append_row(Rows& to, const Rows& from, Index row) {
  append(to.tickets, from.tickets, row, row + 1);
  append(to.y, from.y, row, row + 1);
  append(to.weights, from.weights, row, row + 1);
  append(to.offset, from.offset, row, row + 1);
  append(to.dense, from.dense, row * from.cols, (row + 1) * from.cols);
  if (from.sparse.starts.empty()) return;
  if (to.sparse.starts.empty()) to.sparse.clear();
  const Index first = from.sparse.starts[row], end = from.sparse.starts[row + 1];
  append(to.sparse.columns, from.sparse.columns, first, end);
  append(to.sparse.values, from.sparse.values, first, end);
  to.sparse.end_row();
}

Index rows_in(const Drawn& drawn) {
  Index count = 0;
  for (const auto& piece : drawn.pieces) count += piece->count();
  return count;
}

} // namespace

Drawn& Drawn::operator+=(const Drawn& other) {
  most = std::max(most, other.most);
  threshold = std::max(threshold, other.threshold);
  tickets.insert(tickets.end(), other.tickets.begin(), other.tickets.end());
  pieces.insert(pieces.end(), other.pieces.begin(), other.pieces.end());
  // Thinning copies every row, so it waits until a quarter of them can go.
  if (4 * rows_in(*this) > 5 * most) thin();
  return *this;
}

void Drawn::thin() {
  std::vector<float> priorities;
  for (const Ticket& ticket : tickets) priorities.push_back(ticket.priority);
  for (const auto& piece : pieces)
    for (const Ticket& ticket : piece->tickets) priorities.push_back(ticket.priority);
  if (static_cast<Index>(priorities.size()) > most) {
    const auto first_loser = priorities.begin() + most;
    std::nth_element(priorities.begin(), first_loser, priorities.end(), std::greater<>());
    threshold = std::max<double>(threshold, *first_loser);
  }
  const auto loses = [&](const Ticket& ticket) { return !(ticket.priority > threshold); };
  tickets.erase(std::remove_if(tickets.begin(), tickets.end(), loses), tickets.end());
  const std::shared_ptr<const Rows> rows = joined();
  pieces.assign(rows ? 1 : 0, rows);
}

std::shared_ptr<const Rows> Drawn::joined() const {
  const auto passes = [&](const Ticket& ticket) { return ticket.priority > threshold; };
  if (pieces.empty()) return nullptr;
  const std::vector<Ticket>& first = pieces[0]->tickets;
  if (pieces.size() == 1 && std::all_of(first.begin(), first.end(), passes)) return pieces[0];
  auto rows = std::make_shared<Rows>();
  rows->cols = pieces[0]->cols;
  if (!pieces[0]->dense.empty()) rows->dense.reserve(rows_in(*this) * rows->cols);
  for (const auto& piece : pieces)
    for (Index row = 0; row < piece->count(); ++row)
      if (passes(piece->tickets[row])) append_row(*rows, *piece, row);
  return rows->count() > 0 ? rows : nullptr;
}

} // namespace slsfast::detail
