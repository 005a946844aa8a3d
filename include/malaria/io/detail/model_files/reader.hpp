// Turns the statements of a model file into recorded flows, writing out their strata.
#pragma once

#include <numbers>

#include "malaria/io/detail/model_files/controls.hpp"
#include "malaria/io/detail/model_files/events_and_claims.hpp"
#include "malaria/io/model_file.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class ModelReader {
  using Kind = Statement::Kind;

 public:
  ModelReader(std::string_view source, const std::string& file) : scope_(source, file) {
    scope_.each(
        [&](const Statement& statement, const Expression* value) { declare(statement, value); });
    if (about_->size() == 0) fail(file, ": the file declares no compartment");
    about_->time_unit = syntax_.time_unit;
  }

  DynamicData read() {
    Recorder recorder(about_);
    for (Index i = 0; i < about_->size(); ++i)
      scope_.known[about_->compartments[i].name] = recorder.state()[i];
    for (Index p = 0; p < values_.size(); ++p)
      scope_.known[about_->parameters[p].name] = recorder.parameters()[p];
    for (const char* name : {"t", "time"}) scope_.known.try_emplace(name, recorder.time());
    scope_.recorder = &recorder;
    changed_by_.resize(about_->compartments.Base::size());
    scope_.each([&](const Statement& statement, const Expression* value) {
      if (statement.kind >= Kind::let && statement.kind <= Kind::equation)
        record(statement, *value, recorder);
    });
    List<Token> starts;
    bool has_start = false;
    scope_.each([&](const Statement& statement, const Expression* value) {
      if (statement.kind == Kind::parameter || statement.kind > Kind::auxiliary) return;
      recorder.add_guess(value != nullptr ? scope_.evaluate(*value) : Symbol(0));
      starts.push_back(statement.to.token);
      has_start = has_start || value != nullptr;
    });
    read_controls(scope_, values_);
    remark_on_hidden_names(recorder);
    about_->remarks.insert(about_->remarks.end(), syntax_.remarks.begin(), syntax_.remarks.end());
    require_no_r0(recorder.so_far());
    require_constant_starts(recorder.so_far(), starts);
    read_events_and_claims(scope_, has_start ? recorder.so_far().guess : Indices{}, values_);
    Recording recording = recorder.finish(values_);
    check_equations(recording);
    if (!has_start) recording.guess.clear();
    about_->declares_start = has_start;
    if (has_start) about_->start_time = syntax_.start_time;
    RecordedModelPtr recorded = prepare_recording<Use>(std::move(recording), &make_sparse_lu<Use>);
    if (has_start) require_admitted_starts({recorded, values_}, starts);
    return {std::move(recorded), nullptr, values_};
  }

 private:
  void declare(const Statement& statement, const Expression* value) {
    if (statement.kind > Kind::auxiliary) return;
    const std::string name = scope_.define(statement.to, 0);
    if (statement.kind != Kind::parameter) {
      return about_->add(CompartmentInfo{
          name, statement.kind == Kind::infected
                    ? infected
                    : (statement.kind == Kind::auxiliary ? auxiliary : Role::uninfected)});
    }
    values_.push_back(scope_.evaluate(*value).constant().value());
    if (!admits(statement.domain, values_.back()))
      syntax_.fail_at(value->reference.token, broken_rule(name, values_.back(), statement.domain),
                      "; a domain such as real may follow the value");
    about_->add(ParameterInfo{name, statement.domain, statement.symbol, statement.label});
  }

  void record(const Statement& statement, const Expression& value, Recorder& recorder) {
    if (statement.kind == Kind::let) {
      const Symbol formula = scope_.evaluate(value);
      return recorder.give_name(scope_.define(statement.to, formula), formula);
    }
    if (statement.kind == Kind::observe) {
      const std::string name = scope_.full_name(statement.to);
      const Symbol amount = scope_.evaluate(value);
      if (scope_.known.try_emplace(name, amount).second) scope_.names.push_back(name);
      return scope_.at_token(statement.to.token, [&] { recorder.observe(name, amount); });
    }
    if (statement.kind == Kind::equation) return record_equation(statement, value, recorder);
    Arc arc{outside, outside, statement.kind == Kind::infection, statement.label,
            statement.kind == Kind::change};
    for (const auto& end : {std::pair{&statement.from, &arc.from}, {&statement.to, &arc.to}}) {
      const std::optional<std::string> name = scope_.spelled(*end.first);
      if (!name) return;
      if (!name->empty())
        scope_.at_token(end.first->token, [&] { *end.second = about_->find_compartment(*name); });
    }
    if (arc.from == arc.to && !statement.loops.empty()) return;
    const Symbol rate = scope_.evaluate(value);
    scope_.at_token(statement.to.token, [&] { recorder.add(arc, rate); });
    for (const Index end : {arc.from, arc.to}) {
      if (end != outside) note_change(end, statement);
    }
  }

  void record_equation(const Statement& statement, const Expression& value, Recorder& recorder) {
    const Index i = scope_.compartment_at(statement.to);
    note_change(i, statement);
    recorder.add_equation<Use>(i, scope_.evaluate_equation(value), statement.to.token.line);
  }

  /// An equation gives all of a compartment's change, so nothing else may add to it.
  void note_change(Index i, const Statement& statement) {
    const Statement*& earlier = changed_by_[i];
    if (earlier != nullptr &&
        (earlier->kind == Kind::equation || statement.kind == Kind::equation)) {
      syntax_.fail_at(statement.to.token, about_->name_of(i), " already has ",
                      earlier->kind == Kind::equation ? "an equation" : "a flow", ", on line ",
                      earlier->to.token.line, "; an equation gives its whole rate of change");
    }
    earlier = &statement;
  }

  void check_equations(const Recording& recording) {
    Indices in_infected;
    for (const RateEquation& equation : recording.equations) {
      if (about_->is_infected(equation.compartment)) in_infected.push_back(equation.node);
    }
    const List<char> is_read = needed_for(recording.tape, in_infected);
    const Indices& marked = recording.marked_infections;
    if (!marked.empty() &&
        std::none_of(marked.begin(), marked.end(), [&](Index node) { return is_read[node] != 0; }))
      syntax_.fail_at(scope_.first_mark,
                      "infection(...) must be part of the equation of an infected compartment");
    const Indices constant =
        indices_where(about_->size(), [&](Index i) { return changed_by_[i] == nullptr; });
    if (!recording.equations.empty() && !constant.empty())
      about_->remarks.push_back(
          text("No equation or flow changes ", about_->names_of(constant), '.'));
  }

  /// Papers call rates pi and t, so a file may too. A formula that then means the constant or time
  /// gets something else, which deserves a remark.
  void remark_on_hidden_names(Recorder& recorder) {
    Tape& tape = recorder.tape();
    const auto is_declared = [&](std::string_view name) {
      return std::find(scope_.names.begin(), scope_.names.end(), name) != scope_.names.end();
    };
    const Index time = recorder.time().node(tape);
    const auto reads_time = [time](const Node& node) {
      return node.is_operation() &&
             std::count(node.operands.begin(), node.operands.end(), time) > 0;
    };
    for (const std::string_view name : {"t", "time"}) {
      if (!is_declared(name) || std::any_of(tape.begin(), tape.end(), reads_time)) continue;
      about_->remarks.push_back(text("The model declares ", name, ", so in its formulas ", name,
                                     " is not the time. Time is also called ",
                                     name == "t" ? "time" : "t", '.'));
    }
    if (!is_declared("pi")) return;
    const Symbol& pi = scope_.known.at("pi");
    const auto place = about_->parameter_places.find("pi");
    const double value = place != about_->parameter_places.end() ? values_[place->second]
                                                                 : pi.constant().value_or(0);
    if (std::abs(value - std::numbers::pi) < 0.01) return;
    const Index node = pi.node(tape);
    List<char> reads_pi(tape.size());
    reads_pi[node] = 1;
    reads_pi = dependants(tape, std::move(reads_pi));
    bool is_in_angle = scope_.angle_reads_pi;
    for (Index i = 0; i < tape.size(); ++i) is_in_angle |= reads_pi[i] != 0 && is_wave(tape[i].op);
    if (!is_in_angle) return;
    about_->remarks.emplace_back(
        "The model declares pi, and uses it in a sine or a cosine, where it is not 3.14159. Rename "
        "it if the constant is meant there.");
  }

  void require_no_r0(const Recording& recording) const {
    if (scope_.r0 < 0) return;
    Indices results = recording.rates;
    for (const Indices* more : {&recording.guess, &recording.observed})
      results.insert(results.end(), more->begin(), more->end());
    for (const RateEquation& equation : recording.equations) results.push_back(equation.node);
    if (needed_for(recording.tape, results)[scope_.r0] != 0)
      syntax_.fail_at(scope_.first_r0, "only claims may use R0, which is computed from the model");
  }

  void require_constant_starts(const Recording& recording, const List<Token>& starts) const {
    Tape tape = recording.tape;
    for (Node& node : tape) node = node.op == Op::initial ? Node{} : node;
    const List<char> moving = dependants(tape, recording.state_and_time());
    for (Index i = 0; i < starts.size(); ++i) {
      if (moving[recording.guess[i]] == 0) continue;
      syntax_.fail_at(starts[i], "the start of ", about_->name_of(i),
                      " may depend on parameters, but not on compartments or time; initial(X) is "
                      "the start of X");
    }
  }

  void require_admitted_starts(const System& system, const List<Token>& starts) const {
    const Vector amounts = declared_start(system);
    for (Index i = 0; i < starts.size(); ++i) {
      scope_.at_token(starts[i], [&] {
        require(about_->name, text("the start of ", about_->name_of(i)), amounts[i],
                about_->is_auxiliary(i) ? real : nonnegative);
      });
    }
  }

  ModelScope<Use> scope_;
  const ModelSyntax<Use>& syntax_ = scope_.syntax;
  const std::shared_ptr<Description>& about_ = scope_.about;
  List<double> values_;
  List<const Statement*> changed_by_;  // the last equation or flow of each compartment
};

/// Read as Windows-1252, one bad byte would change every name that is not ASCII.
inline void require_utf8_if_marked(std::string_view bytes, const std::string& file) {
  Index line = 1;
  const auto count_lines = [&](utf::code_point c) { line += c == '\n' ? 1 : 0; };
  if (bytes.starts_with(utf8_mark) && !decode_utf(bytes, count_lines))
    fail(
        file, ':', line,
        ": the file is marked as UTF-8, but a byte on this line is not; type that character again");
}

template <class Use>
DynamicData read_model_text(std::string_view bytes, const std::string& file) {
  const UntrappedArithmetic untrapped;
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\x1f\x8b") ||
      bytes.starts_with("\xd0\xcf\x11\xe0"))
    fail(file,
         ": is an archive or an office document, but a model file is plain text; unpack it, or "
         "save it as text");
  require_utf8_if_marked(bytes, file);
  const std::string source =
      decode_text(bytes, file, "a model file is plain text, so save it again as UTF-8").text;
  if (trimmed(source).empty()) fail(file, ": the file is empty");
  return ModelReader<Use>(source, file).read();
}

}  // namespace malaria::detail
