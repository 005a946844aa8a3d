// The value of each id in an SBML model, at the start or at any time.
#pragma once

#include "malaria/core/detail/recording.hpp"
#include "malaria/io/detail/sbml/contents.hpp"

namespace malaria::detail {

/// Where each quantity is among a model's compartments or parameters, or -1.
struct SbmlPlaces {
  Indices state;
  Indices parameter;
  /// Parameters that a function needed as numbers.
  std::set<Index> frozen{};
};

template <class Use = OnUse>
class SbmlValues final : public SbmlScope {
 public:
  /// `start` gives the values at time 0. It is null for the scope that computes those itself.
  SbmlValues(const SbmlContents<Use>& contents, SbmlMath<Use>& math, const Recorder& recorder,
             SbmlPlaces& places, SbmlValues* start, bool is_frozen = false)
      : contents_(contents),
        math_(math),
        recorder_(recorder),
        places_(places),
        start_(start),
        is_frozen_(is_frozen),
        known_(contents.quantities.size()) {}

  Symbol value(const std::string& id) override {
    const Index q = contents_.find(id);
    const SbmlQuantity& quantity = contents_.quantities[q];
    if (!known_[q]) {
      if (quantity.rate != nullptr && reads_state()) {
        known_[q] = state(q);
      } else if (quantity.is_state() && reads_state()) {
        known_[q] = state(q) / (quantity.means_concentration ? value(quantity.compartment) : 1);
      } else {
        known_[q] = compute(q);
      }
    }
    return *known_[q];
  }

  Symbol time() override { return start_ != nullptr ? recorder_.time() : Symbol(0); }

  SbmlValues& frozen() override {
    if (!is_frozen_ && !frozen_)
      frozen_ = std::make_unique<SbmlValues>(contents_, math_, recorder_, places_,
                                             start_ != nullptr ? &start_->frozen() : nullptr, true);
    return is_frozen_ ? *this : *frozen_;
  }

  /// What a state is at the start, as this scope declares it.
  Symbol declared_start(const SbmlQuantity& state) {
    if (state.rate != nullptr) return compute(contents_.find(state.id));
    if (state.initial == nullptr) return declared_amount(state);
    return math_(*state.initial, *this) *
           (state.means_concentration ? value(state.compartment) : 1);
  }

  /// The amount of a species, whether the file gives amounts or concentrations.
  Symbol amount(const SbmlQuantity& species) {
    const Index q = contents_.find(species.id);
    if (species.assigned == nullptr && species.rate == nullptr) {
      if (species.is_state() && reads_state()) return state(q);
      if (start_ != nullptr) return constant(species, start_->amount(species));
      if (species.initial == nullptr) return declared_amount(species);
    }
    return value(species.id) * (species.means_concentration ? value(species.compartment) : 1);
  }

 private:
  /// A frozen scope at the start needs numbers, so it takes the states as they are declared.
  bool reads_state() const { return start_ != nullptr || !is_frozen_; }

  Symbol state(Index q) const {
    const Symbol& amount = recorder_.state()[places_.state[q]];
    return start_ != nullptr ? amount : initial(amount);
  }

  /// A constant in the run. One that an initial assignment computes keeps that value for good.
  static Symbol constant(const SbmlQuantity& quantity, const Symbol& at_start) {
    return quantity.initial != nullptr ? initial(at_start) : at_start;
  }

  Symbol declared_amount(const SbmlQuantity& species) {
    return declared(contents_.find(species.id)) *
           (species.declares_concentration ? value(species.compartment) : 1);
  }

  Symbol declared(Index q) {
    const SbmlQuantity& quantity = contents_.quantities[q];
    if (!quantity.declared) fail('"', quantity.id, "\" has no value");
    if (is_frozen_) places_.frozen.insert(q);
    return places_.parameter[q] < 0 || is_frozen_ ? Symbol(*quantity.declared)
                                                  : recorder_.parameters()[places_.parameter[q]];
  }

  Symbol compute(Index q) {
    const SbmlQuantity& quantity = contents_.quantities[q];
    if (quantity.assigned != nullptr) {
      typename SbmlMath<Use>::Names locals;
      for (const auto& local : quantity.locals)
        locals[local.first] = [&](SbmlScope& scope) { return scope.value(local.second); };
      return math_(*quantity.assigned, *this, locals);
    }
    if (start_ == nullptr && quantity.initial != nullptr) return math_(*quantity.initial, *this);
    if (!quantity.is_species())
      return start_ != nullptr ? constant(quantity, start_->value(quantity.id)) : declared(q);
    if (start_ == nullptr && quantity.means_concentration && quantity.declares_concentration)
      return declared(q);
    if (start_ == nullptr)
      return declared_amount(quantity) /
             (quantity.means_concentration ? value(quantity.compartment) : 1);
    return amount(quantity) / (quantity.means_concentration ? value(quantity.compartment) : 1);
  }

  const SbmlContents<Use>& contents_;
  SbmlMath<Use>& math_;
  const Recorder& recorder_;
  SbmlPlaces& places_;
  SbmlValues* start_;
  bool is_frozen_;
  List<std::optional<Symbol>> known_;
  std::unique_ptr<SbmlValues> frozen_;
};

}  // namespace malaria::detail
