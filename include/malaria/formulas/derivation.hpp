// Derives each closed form in turn. A part that has none leaves a note, and the others go on.
#pragma once

#include "malaria/analysis/next_generation.hpp"
#include "malaria/formulas/disease_free_form.hpp"
#include "malaria/formulas/generation_form.hpp"
#include "malaria/formulas/typesetter.hpp"

namespace malaria::detail {

/// One derived formula.
struct DerivedForm {
  enum class Part {
    disease_free,
    f,
    v,
    k,
    r0,
    index,
    critical,
    jacobian,
    factor,
    endemic,
    force,
    coefficient,
    by_unknown,
    a,
    b,
    backward,
    hamiltonian,
    adjoint,
    control,
    condition
  };

  Part part;
  /// A compartment, a parameter, a place among the infected, or a place in a list.
  Index row;
  Index column;
  Index node;
};

/// A symbol in the formulas that is no parameter and no disease-free value.
struct FurtherSymbol {
  enum class Kind { r0, eigenvalue, force, endemic, state, adjoint };

  Kind kind;
  /// The compartment whose endemic value, present value or adjoint it is.
  Index compartment = 0;
};

/// Values for those symbols.
struct FurtherValues {
  double r0 = 1;
  double eigenvalue = 1;
  double force = 1;
  /// The endemic state, or for a control problem the present one.
  Vector state{};
  Vector adjoints{};
};

struct DerivedForms {
  Formula formulas;
  List<DerivedForm> all;
  /// The subexpressions that may be given names, as a Typesetter takes them.
  std::set<Index> nameable;
  std::map<Index, Index> compartment_values;
  List<std::string> notes;
  /// Whether R0 is the largest of several numbers, so that its indices hold only near the model's
  /// values.
  bool has_rivals = false;

  /// By the number that the formulas' inputs give them, which is beyond those of the compartments.
  std::map<Index, FurtherSymbol> symbols;
  /// The nodes that may have no value, so that no definition may read them.
  Indices unnameable;
  /// The names that the model's own `let` lines give to some nodes.
  std::map<Index, std::string> given_names;
  /// What the endemic polynomial is in.
  FurtherSymbol unknown{FurtherSymbol::Kind::force};

  /// The value of every node.
  List<double> values_at(const System& system, const Vector& disease_free,
                         const FurtherValues& further = {}) const {
    List<double> state(disease_free.begin(), disease_free.end());
    for (const auto& [number, symbol] : symbols) {
      state.resize(static_cast<std::size_t>(number + 1));
      const auto entry = [i = symbol.compartment](const Vector& own) {
        return own.size() > 0 ? own[i] : 1.0;
      };
      const Array<double, 6> by_kind{{further.r0, further.eigenvalue, further.force,
                                      entry(further.state), entry(further.state),
                                      entry(further.adjoints)}};
      state[number] = by_kind[symbol.kind];
    }
    return formulas.all_values({.parameters = system.parameters().data(), .state = state.data()});
  }

  void drop(DerivedForm::Part part) {
    std::erase_if(all, [&](const DerivedForm& form) { return form.part == part; });
  }
};

class Derivation {
 public:
  using Part = DerivedForm::Part;

  static constexpr Index most_compartments = 100;
  static constexpr Index most_parameters = 1000;

  /// `state` is the numerical disease-free equilibrium. `no_r0` says why the model has no R0, if
  /// so.
  Derivation(const System& system, const Vector& state, const std::string& no_r0)
      : system_(system),
        model_(system.model()),
        algebra_(model_, system.parameters(), state.data(),
                 160 + 18 * system.size() + 4 * system.parameter_count()),
        write_(algebra_, model_) {
    choose_parameters();
    attempt("The model's own names", [&] { adopt_names(); });
    if (!attempt("The disease-free equilibrium", [&] { derive_disease_free(); })) {
      inputs_ = List<Fraction>(model_.size());
      for (const Index i : model_.uninfected)
        inputs_[i] = algebra_.variable(parameters_.size() + i);
      inputs_.insert(inputs_.end(), parameters_.begin(), parameters_.end());
    }
    if (!no_r0.empty()) {
      result_.notes.push_back(no_r0);
    } else if (attempt("F and V", [&] { derive_linearization(); }) &&
               attempt("The next-generation matrix", [&] { derive_generation(); }) &&
               attempt("R0", [&] { derive_r0(); })) {
      derive_by_parameter();
    }
  }

  DerivedForms finish() {
    for (const auto& [name, value] : own_names_)
      result_.given_names.try_emplace(write_.node_of(write_({value})), name);
    result_.formulas = write_.finished();
    result_.nameable = write_.nameable;
    result_.compartment_values = write_.compartment_values;
    return std::move(result_);
  }

 protected:
  /// The budget of work for each part of the derivation, as FractionField::allow counts it.
  static constexpr Index allowance = 4'000'000;

  template <class Work>
  bool attempt(std::string_view subject, const Work& work) {
    algebra_.allow(allowance);
    try {
      work();
      return true;
    } catch (const NoClosedForm& why) {
      result_.notes.push_back(text(subject, ": no closed form is given, since ", why.what(), '.'));
      return false;
    }
  }

  void add(Part part, Index row, Index column, const Symbol& value) {
    result_.all.push_back({part, row, column, write_.node_of(value)});
  }

  /// The flows as written give the plainer formulas. The rewritten ones have the limits of 0/0.
  template <class Work>
  void on_flows(const Work& work) {
    try {
      work(system_.recorded().before_rewriting());
    } catch (const Undefined&) {
      work(system_.recorded());
    }
  }

  void add_matrix(Part part, const FractionMatrix& matrix) {
    for (Index i = 0; i < matrix.size(); ++i) {
      for (Index j = 0; j < matrix.size(); ++j) add(part, i, j, write_({matrix[i][j]}));
    }
  }

  const System& system_;
  const Description& model_;
  Algebra algebra_;
  Typesetter write_;
  List<Fraction> parameters_;
  List<Fraction> inputs_;  // of the tape, at the disease-free equilibrium
  LinearizedInfection linearized_;
  FractionMatrix generation_;
  std::optional<RadiusForm> largest_;
  DerivedForms result_;
  List<std::pair<std::string, Fraction>> own_names_;

 private:
  /// A model that reads the time has come this far only because parameters that are 0 switch that
  /// off.
  void choose_parameters() {
    std::string zeros;
    for (Index p = 0; p < system_.parameter_count(); ++p) {
      const bool is_off = switches_time_off(system_, p);
      parameters_.push_back(is_off ? Fraction{} : algebra_.variable(p));
      if (is_off) list_item(zeros, model_.parameters[p].name);
    }
    if (!zeros.empty())
      result_.notes.push_back(text("The formulas take ", zeros,
                                   " to be 0, since the flows would otherwise depend on time."));
  }

  /// A `let` whose formula has one sum of parameters keeps its name and its constants.
  void adopt_names() {
    constexpr Index most_names = 50;
    const Recording& flows = system_.recorded().before_rewriting();
    const List<char> moves = dependants(flows.tape, flows.state_and_time());
    List<Fraction> inputs(model_.size());
    inputs.insert(inputs.end(), parameters_.begin(), parameters_.end());
    for (const auto& [node, name] : flows.part_names) {
      if (moves[node] != 0 || own_names_.size() == most_names) continue;
      try {
        const Fraction value = ExactFlows(algebra_, flows.tape, inputs, {node})[node];
        if (const std::optional<Fraction> named = algebra_.name_sum_in(value))
          own_names_.emplace_back(name, *named);
      } catch (const Undefined&) {
        // The flows cannot have that formula either.
      }
    }
  }

  void derive_disease_free() {
    on_flows([&](const Recording& flows) {
      const DiseaseFreeForm found(algebra_, system_, flows, parameters_);
      inputs_ = found.inputs();
      for (const Fraction& amount : found.state)
        algebra_.with_named_sums(amount);  // these get the first names
      for (const Fraction& condition : found.conditions)
        add(Part::condition, 0, 0, write_({condition}));
      for (Index i = 0; i < model_.size(); ++i) {
        if (!contains(found.unsolved, i)) add(Part::disease_free, i, 0, write_({found.state[i]}));
      }
      if (found.unsolved.empty()) return;
      result_.notes.push_back(text("The disease-free ", model_.names_of(found.unsolved),
                                   ": no closed form is given, since ", found.problem, '.'));
    });
  }

  void derive_linearization() {
    on_flows([&](const Recording& flows) {
      linearized_ = linearize_exactly(algebra_, system_, flows, inputs_);
    });
    add_matrix(Part::v, linearized_.v);
    add_matrix(Part::f, linearized_.f);
  }

  void derive_generation() {
    generation_ = generation_matrix(algebra_, linearized_);
    for (List<Fraction>& row : generation_) {
      for (Fraction& entry : row) entry = write_.simplified(entry);
    }
    add_matrix(Part::k, generation_);
  }

  void derive_r0() {
    List<RadiusForm> radii = block_radii(algebra_, generation_);
    Symbol r0 = 0;
    for (RadiusForm& radius : radii) {
      radius.base = write_.simplified(radius.base);
      if (!radius.threshold) radius.base = write_.with_sums_of_fractions(radius.base);
      const Symbol own = write_.root(write_({radius.base}), radius.degree);
      r0 = &radius == radii.data() ? own : maximum(r0, own);
      if (!largest_ || radius.value > largest_->value) largest_ = radius;
    }
    add(Part::r0, 0, 0, r0);
    result_.has_rivals = radii.size() > 1;
    if (result_.has_rivals)
      result_.notes.emplace_back(
          "The indices and critical values are those of the part of R0 that is largest at the "
          "model's values.");
  }

  void derive_by_parameter() {
    if (!largest_) return;
    const RadiusForm& radius = *largest_;
    for (Index i = 0; i < model_.size(); ++i) {
      const Index v = parameters_.size() + i;
      if (algebra_.meaning(v).kind != Algebra::Meaning::Kind::free ||
          !algebra_.depends(radius.base, v))
        continue;
      result_.notes.push_back(
          text("The indices and critical values: no closed form is given, since R0 depends on the "
               "disease-free ",
               model_.name_of(i), '.'));
      return;
    }
    if (!attempt("The sensitivity indices", [&] { derive_indices(radius); }))
      result_.drop(Part::index);
    algebra_.allow(allowance);
    std::map<std::string, std::string> missing;  // the parameters, by the reason
    for (Index p = 0; p < parameters_.size(); ++p) {
      if (!algebra_.depends(radius.base, p)) continue;
      try {
        add(Part::critical, p, 0, write_({critical_value(radius, p)}));
      } catch (const NoClosedForm& why) {
        list_item(missing[why.what()], model_.parameters[p].name);
      }
    }
    for (const auto& [why, names] : missing)
      result_.notes.push_back(
          text("The critical value of ", names, ": no closed form is given, since ", why, '.'));
  }

  /// An index has a term for each factor of R0 that depends on the parameter. Those are joined if
  /// that is shorter.
  void derive_indices(const RadiusForm& radius) {
    for (Index p = 0; p < parameters_.size(); ++p) {
      List<Fraction> terms = algebra_.log_derivative(radius.base, p);
      for (Fraction& term : terms) term = term * parameters_[p] / Fraction{radius.degree};
      const Index length = write_.length_of(terms);
      if (length < 40) {
        const Fraction joined = write_.simplified(algebra_.sum(terms));
        if (write_.length_of({joined}) <= length) terms = {joined};
      }
      add(Part::index, p, 0, write_(terms));
    }
  }

  /// An equation for R0 = 1. Where R0 is a product, all factors without the parameter go to the
  /// other side as one name, which keeps both the work and the answer short.
  Fraction threshold_in(const RadiusForm& radius, Index p) {
    if (radius.threshold) return *radius.threshold;
    Monomial moving = radius.base.factors;
    std::erase_if(moving, [&](const auto& entry) {
      return !algebra_.depends(Algebra::only(entry.first), p);
    });
    int power = 0;
    for (const auto& entry : moving) power = std::gcd(power, entry.second);
    const int sign = std::all_of(moving.begin(), moving.end(),
                                 [](const auto& entry) { return entry.second < 0; })
                         ? -1
                         : 1;
    const Fraction target = power_of(Fraction{1, moving} / radius.base, sign);
    for (auto& entry : moving) entry.second /= sign * power;
    return algebra_.sum({{1, moving}, -algebra_.named(radical(algebra_, target, power), false)});
  }

  Fraction critical_value(const RadiusForm& radius, Index p) {
    const List<Fraction> roots = roots_of(algebra_, threshold_in(radius, p), p);
    if (roots.empty()) throw NoClosedForm("R0 = 1 is neither linear nor quadratic in it");
    for (const Fraction& root : roots) {
      const double value = algebra_.value_of(root);
      if (!admits(model_.parameters[p].domain == real ? real : nonnegative, value)) continue;
      try {
        if (std::abs(reproduction_number(system_.with(p, value)) - 1) < 1e-6)
          return write_.simplified(root);
      } catch (const Error&) {
        // The model has no R0 at this root, so the other may be meant.
      }
    }
    throw NoClosedForm("no positive value brings R0 to 1 while the others keep theirs");
  }
};

}  // namespace malaria::detail
