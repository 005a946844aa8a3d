// Models whose size is decided at run time, such as those with districts or age classes.
//
//     malaria::Layout layout("Village");
//     const auto beta = layout.parameter("beta", 0.03, malaria::nonnegative);
//     const auto S = layout.compartment("S", 1000);
//     const auto I = layout.compartment("I", 0, malaria::infected);
//     malaria::DynamicModel model(layout, [=](auto& x, auto& p, auto& /*t*/, auto& flow) {
//       flow.infection(S, I, p[beta] * x[S] * x[I] / (x[S] + x[I]));
//       flow.transfer(I, S, 0.01 * x[I]);
//     });
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "malaria/core/detail/declared_start.hpp"
#include "malaria/core/detail/native.hpp"
#include "malaria/core/detail/system.hpp"
#include "malaria/core/strata.hpp"

namespace malaria {
namespace detail {

/// One number for all strata, or one each.
struct PerStratum {
  template <Arithmetic A>
  PerStratum(A value) : values{static_cast<double>(value)}, is_shared(true) {}
  PerStratum(std::vector<double> each) : values(std::move(each)) {}
  PerStratum(std::initializer_list<double> each) : values(each) {}

  std::vector<double> values;
  bool is_shared = false;
};

struct DynamicData {
  RecordedModelPtr recorded;
  /// Compiled code for the same flows. Only the library's own models have it, since a user's
  /// function may read data that have changed or gone since it was recorded.
  std::shared_ptr<const NativeFlows> native;
  List<double> values;
};

}  // namespace detail

/// Declares the compartments and parameters of a DynamicModel. Each call returns the handle by
/// which the flows read what it adds. Keep the handle as `auto`, and the compiler will not let a
/// compartment be passed for a parameter.
///
/// Each call throws Error if a name is empty or taken, if a value is outside its domain, or if
/// there would be more than a million compartments or parameters.
class Layout {
 public:
  /// The name is the model's, in messages and reports.
  explicit Layout(std::string name) { about_.name = std::move(name); }

  /// Adds a parameter with its value. `symbol` is a second name for it, as a paper prints it, and
  /// `unit` is a label for reports and parameter files.
  ParameterId parameter(std::string name, double value, Domain domain, std::string symbol = {},
                        std::string unit = {}) {
    detail::require_count("parameters", static_cast<double>(values_.size() + 1));
    detail::require(about_.name, name, value, domain);
    about_.add(detail::ParameterInfo{std::move(name), domain, std::move(symbol), std::move(unit)});
    values_.push_back(value);
    return static_cast<ParameterId>(values_.size() - 1);
  }

  /// Adds a compartment. `guess` is its amount without infection, from which searches for
  /// equilibria start. It may be rough, except that it fixes the size of any population that is
  /// conserved.
  CompartmentId compartment(std::string name, double guess, Role role = Role::uninfected) {
    detail::require_count("compartments", static_cast<double>(guess_.size() + 1));
    detail::require(about_.name, "the guess of " + name, guess,
                    role == auxiliary ? real : nonnegative);
    about_.add(detail::CompartmentInfo{std::move(name), role});
    guess_.push_back(guess);
    return static_cast<CompartmentId>(guess_.size() - 1);
  }

  /// Adds a parameter for each stratum, named name[label]. `values` is one number for all, or a
  /// vector with one for each.
  detail::FamilyOf<ParameterId> parameters(const std::string& name, const Strata& strata,
                                           const detail::PerStratum& values, Domain domain,
                                           const std::string& symbol = {},
                                           const std::string& unit = {}) {
    return add_family("parameters", values_.size(), name, strata, values,
                      [&](std::string full, double value) {
                        parameter(std::move(full), value, domain, symbol, unit);
                      });
  }

  /// Adds a compartment for each stratum, named name[label]. `guesses` is one number for all, or a
  /// vector with one for each.
  detail::FamilyOf<CompartmentId> compartments(const std::string& name, const Strata& strata,
                                               const detail::PerStratum& guesses,
                                               Role role = Role::uninfected) {
    return add_family(
        "compartments", guess_.size(), name, strata, guesses,
        [&](std::string full, double guess) { compartment(std::move(full), guess, role); });
  }

 private:
  friend class DynamicModel;
  friend detail::Description& description_of(Layout& layout) { return layout.about_; }

  template <class Add>
  Family add_family(std::string_view kind, detail::Index first, const std::string& name,
                    const Strata& strata, const detail::PerStratum& given, const Add& add) {
    detail::require_count(kind, static_cast<double>(first + strata.size()));
    if (!given.is_shared && std::ssize(given.values) != strata.size()) {
      about_.fail(name, " has ", given.values.size(), " values for ", strata.size(), " strata");
    }
    for (int i = 0; i < strata.size(); ++i) {
      add(detail::text(name, '[', detail::at(strata.labels(), i), ']'),
          detail::at(given.values, given.is_shared ? 0 : i));
    }
    return {static_cast<int>(first), strata.size()};
  }

  detail::Description about_;
  detail::List<double> values_;
  detail::List<double> guess_;
};

/// A model of any size, made at run time from a lambda, a model file, SBML or a struct. Every
/// function that takes a struct takes it too. Copies are cheap: they share the recorded flows, and
/// each has its own parameter values.
class DynamicModel {
 public:
  /// Makes a model from its layout and its flows. `flows(x, p, t, flow)` is written as a struct's
  /// is, with `auto` arguments, and reads its parameters from `p`.
  ///
  /// It is called once, here, and what it computes is recorded. The model therefore keeps the
  /// values that captured variables have now, and may outlive them. Throws Error if the flows use a
  /// compartment or a parameter that the layout lacks, or infect a compartment that is not marked
  /// `infected`.
  template <class Flows>
  DynamicModel(const Layout& layout, const Flows& flows) {
    if (layout.guess_.empty()) layout.about_.fail("it has no compartments");
    detail::Recorder recorder(std::make_shared<const detail::Description>(layout.about_));
    detail::FlowSink<detail::Symbol, detail::Recorder> sink{recorder};
    const detail::CheckedValues x = recorder.state();
    const detail::CheckedValues p = recorder.parameters();
    flows(x, p, recorder.time(), sink);
    for (const double amount : layout.guess_) recorder.add_guess(amount);
    data_ = {detail::prepare_recording(recorder.finish(layout.values_), &detail::make_sparse_lu<>),
             nullptr, layout.values_};
  }

  /// The same model as a struct, with the struct's present parameter values.
  template <class M>
  requires(!detail::is_dynamic<M> && Model<M>) explicit DynamicModel(const M& model)
      : data_{detail::recording_of(model), nullptr, detail::parameter_values(model)} {}

  /// For the library's readers of files.
  explicit DynamicModel(detail::DynamicData data) : data_(std::move(data)) {}

  /// The start state that a file declares, or else the guess of the disease-free state, at the
  /// present parameter values. Given to a Study or a FitProblem, it follows the parameters that
  /// they change. Throws Error if the model has neither.
  Eigen::VectorXd start() const {
    if (data_.recorded->guess.empty())
      about().fail("it has no start state; ",
                   detail::advise_use("disease_free_equilibrium",
                                      "disease_free_equilibrium gives one without infection"));
    Eigen::VectorXd x = detail::declared_start({data_.recorded, data_.values});
    detail::require_state(about(), x, "the initial ");
    return x;
  }

  /// Whether `start()` is a file's start state, and not only a rough disease-free one.
  bool declares_start() const { return about().declares_start; }

  /// Gives compartments new amounts in `start()`, by name. All that the model computes from its
  /// start follows: other starts, `initial()` values and conserved totals. In a model that has no
  /// start, the others begin at 0. Throws Error, and changes nothing, if a name is unknown.
  template <class Use = detail::OnUse>
  DynamicModel& set_start(const std::map<std::string, double>& amounts) {
    detail::Recording recording = data_.recorded->as_written();
    if (recording.guess.empty())
      recording.guess.assign(static_cast<std::size_t>(size()),
                             detail::Symbol(0.0).node(recording.tape));
    for (const auto& [compartment, amount] : amounts)
      recording.guess[index(compartment)] = detail::Symbol(amount).node(recording.tape);
    data_.recorded =
        detail::prepare_recording<Use>(std::move(recording), data_.recorded->sparse_lu);
    return *this;
  }

  /// The time at which `start()` holds, if the model's file says, as that of a saved fit does.
  /// `start_of` gives the state at a later time.
  std::optional<double> start_time() const { return about().start_time; }

  /// The name that messages and reports use.
  const std::string& name() const { return about().name; }

  /// The number of compartments.
  int size() const { return static_cast<int>(about().size()); }

  /// The number of the compartment with this name, which indexes a state. An unknown name throws an
  /// Error that suggests the nearest.
  int index(std::string_view compartment) const {
    return static_cast<int>(about().find_compartment(compartment));
  }

  /// The same as a typed handle.
  CompartmentId compartment(std::string_view wanted) const {
    return static_cast<CompartmentId>(index(wanted));
  }

  /// The value of one parameter. Throws Error if the name is unknown, or stands for several strata.
  double get(const ParameterKey<DynamicModel>& parameter) const {
    return data_.values[parameter.one(about())];
  }

  /// Sets a parameter. A name without its [stratum] sets it in every stratum. Throws Error, and
  /// changes nothing, if the name is unknown or the value is outside the parameter's domain.
  DynamicModel& set(const ParameterKey<DynamicModel>& parameter, double value) {
    const detail::Indices all = parameter.all(about());
    for (const detail::Index i : all) detail::require_parameter(about(), i, value);
    for (const detail::Index i : all) data_.values[i] = value;
    return *this;
  }

  /// The names, in the order of their numbers, and with their strata, as in "I[north]".
  std::vector<std::string> compartment_names() const { return names_in(about().compartments); }
  /// The parameters' names, in the same way.
  std::vector<std::string> parameter_names() const { return names_in(about().parameters); }
  /// The names of the infected compartments, in the same way.
  std::vector<std::string> infected_names() const {
    std::vector<std::string> names;
    names.reserve(about().infected.Base::size());
    for (const detail::Index i : about().infected) names.emplace_back(about().name_of(i));
    return names;
  }
  /// The full names of the parameters that a name or a symbol stands for, which are several if it
  /// lacks its [stratum]. Throws Error if there are none.
  std::vector<std::string> parameters_named(const ParameterKey<DynamicModel>& parameter) const {
    const detail::Indices all = parameter.all(about());
    std::vector<std::string> names;
    names.reserve(all.Base::size());
    for (const detail::Index p : all) names.push_back(about().parameters[p].name);
    return names;
  }
  /// The names of the observed quantities, in the same way.
  std::vector<std::string> observed_names() const { return data_.recorded->observed_names; }

  /// What was inferred from the model as it was written, in lines of text: the terms of its
  /// equations that count as new infections, and warnings such as those of likely misprints. It may
  /// be empty.
  std::string understood() const {
    std::string lines = about().understood;
    for (const std::string& remark : about().remarks)
      lines += (lines.empty() ? "Warning: " : "\nWarning: ") + remark;
    return lines;
  }

 private:
  const detail::Description& about() const { return *data_.recorded->model; }

  template <class Table>
  static std::vector<std::string> names_in(const Table& table) {
    std::vector<std::string> names;
    names.reserve(static_cast<std::size_t>(table.size()));
    for (const auto& entry : table) names.push_back(entry.name);
    return names;
  }

  friend const detail::DynamicData& data_of(const DynamicModel& model) { return model.data_; }
  friend detail::DynamicData& data_of(DynamicModel& model) { return model.data_; }

  detail::DynamicData data_;
};

}  // namespace malaria
