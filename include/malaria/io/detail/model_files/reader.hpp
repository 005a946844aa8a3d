// Turns the statements of a model file into recorded flows, writing out their strata.
#pragma once

#include <numbers>

#include "malaria/io/detail/model_files/syntax.hpp"
#include "malaria/io/model_file.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class ModelReader {
  using Kind = Statement::Kind;

 public:
  ModelReader(std::string_view source, const std::string& file)
      : syntax_(source, file), places_(syntax_.labels.size(), -1) {
    about_->name =
        syntax_.name.empty() ? std::filesystem::path(file).stem().string() : syntax_.name;
    each([&](const Statement& statement, const Expression* value) { declare(statement, value); });
    if (about_->size() == 0) fail(file, ": the file declares no compartment");
  }

  DynamicData read() {
    Recorder recorder(about_);
    for (Index i = 0; i < about_->size(); ++i)
      known_[about_->compartments[i].name] = recorder.state()[i];
    for (Index p = 0; p < values_.size(); ++p)
      known_[about_->parameters[p].name] = recorder.parameters()[p];
    for (const char* name : {"t", "time"}) known_.try_emplace(name, recorder.time());
    is_declaring_ = false;
    each([&](const Statement& statement, const Expression* value) {
      if (statement.kind >= Kind::let) record(statement, *value, recorder);
    });
    List<Token> starts;
    bool has_start = false;
    each([&](const Statement& statement, const Expression* value) {
      if (statement.kind == Kind::parameter || statement.kind > Kind::auxiliary) return;
      recorder.add_guess(value != nullptr ? evaluate(*value) : Symbol(0));
      starts.push_back(statement.to.token);
      has_start = has_start || value != nullptr;
    });
    remark_on_hidden_names(recorder);
    Recording recording = recorder.finish();
    require_constant_starts(recording, starts);
    if (!has_start) recording.guess.clear();
    about_->declares_start = has_start;
    RecordedModelPtr recorded = prepare_recording<Use>(std::move(recording), &make_sparse_lu<Use>);
    if (has_start) require_admitted_starts({recorded, values_}, starts);
    return {std::move(recorded), nullptr, values_};
  }

 private:
  /// Visits each statement for each combination of its strata, the last varying fastest.
  template <class Visit>
  void each(const Visit& visit) {
    for (const Statement& statement : syntax_.statements) {
      for (const Index loop : statement.loops) places_[loop] = 0;
      for (Index count = 0, k = 0; k >= 0; ++count) {
        visit(statement, statement.values.empty()
                             ? nullptr
                             : &statement.values[statement.values.size() > 1 ? count : 0]);
        for (k = statement.loops.size() - 1;
             k >= 0 && ++places_[statement.loops[k]] == syntax_.labels[statement.loops[k]]->size();
             --k)
          places_[statement.loops[k]] = 0;
      }
      for (const Index loop : statement.loops) places_[loop] = -1;
    }
  }

  /// Runs `work`, and adds the token's place in the file to any error that it throws.
  template <class Work>
  void at_token(const Token& token, const Work& work) const {
    try {
      work();
    } catch (const Error& error) {
      const std::string_view message = error.what();
      syntax_.fail_at(
          token,
          message.substr(message.starts_with(about_->name + ": ") ? about_->name.size() + 2 : 0));
    }
  }

  /// The full name, with the present labels of its strata. Returns nothing if an offset leads past
  /// the first or the last stratum.
  std::optional<std::string> spelled(const Reference& reference) const {
    std::string name = reference.name;
    for (const Reference::Subscript& subscript : reference.subscripts) {
      name += &subscript == reference.subscripts.data() ? '[' : ',';
      name += subscript.label;
      if (subscript.strata < 0) continue;
      if (places_[subscript.strata] < 0) {
        syntax_.fail_at(reference.token, "the statement does not run over ",
                        syntax_.strata_names[subscript.strata], "; name one stratum, or use sum");
      }
      const Index place = places_[subscript.strata] + subscript.offset;
      if (place < 0 || place >= syntax_.labels[subscript.strata]->size()) return std::nullopt;
      name += (*syntax_.labels[subscript.strata])[place];
    }
    return reference.subscripts.empty() ? name : name + ']';
  }

  std::string full_name(const Reference& reference) const {
    const std::optional<std::string> name = spelled(reference);
    if (!name)
      syntax_.fail_at(reference.token, "an offset in ", reference.name,
                      " leads past the first or the last stratum");
    if (name->size() > Tokens::longest)
      syntax_.fail_at(reference.token, "a name may have up to ", Tokens::longest, " characters");
    return *name;
  }

  std::string claim(const Reference& reference, const Symbol& value) {
    std::string name = full_name(reference);
    if (!known_.try_emplace(name, value).second)
      syntax_.fail_at(reference.token, '"', name, "\" is already taken");
    names_.push_back(name);
    return name;
  }

  void declare(const Statement& statement, const Expression* value) {
    if (statement.kind > Kind::auxiliary) return;
    const std::string name = claim(statement.to, 0);
    if (statement.kind != Kind::parameter) {
      return about_->add(CompartmentInfo{
          name, statement.kind == Kind::infected
                    ? infected
                    : (statement.kind == Kind::auxiliary ? auxiliary : Role::uninfected)});
    }
    values_.push_back(evaluate(*value).constant().value());
    if (!admits(statement.domain, values_.back()))
      syntax_.fail_at(value->reference.token, broken_rule(name, values_.back(), statement.domain),
                      "; a domain such as real may follow the value");
    about_->add(ParameterInfo{name, statement.domain, statement.symbol, statement.label});
  }

  void record(const Statement& statement, const Expression& value, Recorder& recorder) {
    if (statement.kind == Kind::let) return void(claim(statement.to, evaluate(value)));
    if (statement.kind == Kind::observe) {
      const std::string name = full_name(statement.to);
      const Symbol amount = evaluate(value);
      if (known_.try_emplace(name, amount).second) names_.push_back(name);
      return at_token(statement.to.token, [&] { recorder.observe(name, amount); });
    }
    Arc arc{outside, outside, statement.kind == Kind::infection, statement.label,
            statement.kind == Kind::change};
    for (const auto& end : {std::pair{&statement.from, &arc.from}, {&statement.to, &arc.to}}) {
      const std::optional<std::string> name = spelled(*end.first);
      if (!name) return;
      if (!name->empty())
        at_token(end.first->token, [&] { *end.second = about_->find_compartment(*name); });
    }
    if (arc.from == arc.to && !statement.loops.empty()) return;
    const Symbol rate = evaluate(value);
    at_token(statement.to.token, [&] { recorder.add(arc, rate); });
  }

  /// Papers call rates pi and t, so a file may too. A formula that then means the constant or time
  /// gets something else, which deserves a remark.
  void remark_on_hidden_names(Recorder& recorder) {
    Tape& tape = recorder.tape();
    const auto is_declared = [&](std::string_view name) {
      return std::find(names_.begin(), names_.end(), name) != names_.end();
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
    const Symbol& pi = known_.at("pi");
    const auto place = about_->parameter_places.find("pi");
    const double value = place != about_->parameter_places.end() ? values_[place->second]
                                                                 : pi.constant().value_or(0);
    if (std::abs(value - std::numbers::pi) < 0.01) return;
    const Index node = pi.node(tape);
    List<char> reads_pi(tape.size());
    reads_pi[node] = 1;
    reads_pi = dependants(tape, std::move(reads_pi));
    bool is_in_angle = angle_reads_pi_;
    for (Index i = 0; i < tape.size(); ++i) is_in_angle |= reads_pi[i] != 0 && is_wave(tape[i].op);
    if (!is_in_angle) return;
    about_->remarks.emplace_back(
        "The model declares pi, and uses it in a sine or a cosine, where it is not 3.14159. Rename "
        "it if the constant is meant there.");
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
      at_token(starts[i], [&] {
        require(about_->name, text("the start of ", about_->name_of(i)), amounts[i],
                about_->is_auxiliary(i) ? real : nonnegative);
      });
    }
  }

  Symbol look_up(const Reference& reference) const {
    const std::string name = full_name(reference);
    const auto found = known_.find(name);
    if (found == known_.end() && name == "pi") return std::numbers::pi;
    if (is_declaring_)
      syntax_.fail_at(reference.token, "a parameter's value cannot depend on \"", name,
                      "\"; use let for one that follows from others");
    if (found != known_.end()) return found->second;
    for (const Statement& statement : syntax_.statements) {
      if (statement.kind == Kind::let && statement.to.name == reference.name &&
          statement.to.token.line >= reference.token.line) {
        syntax_.fail_at(reference.token, '"', name, "\" is used before its let, on line ",
                        statement.to.token.line);
      }
    }
    syntax_.fail_at(reference.token, "nothing is named \"", name, '"',
                    suggestion(name, std::min<Index>(names_.size(), 20'000),
                               [&](Index k) { return names_[k]; }));
  }

  /// The operation that a function of this name stands for. abs is max(x, -x), and has none.
  Op operation_named(const Reference& function) const {
    if (function.name == "-" || function.name == "abs") return Op::negate;
    if (function.name == "^") return Op::pow;
    const auto is_named = [&](const OpInfo& info) { return info.name == function.name; };
    if (const std::optional<Op> op = find_operation(is_named); op && starts_word(function.name[0]))
      return *op;
    List<std::string_view> names{"abs", "sum"};
    for (const OpInfo& info : operation_table) {
      if (info.name.size() > 1) names.push_back(info.name);
    }
    syntax_.fail_at(function.token, "no function is named \"", function.name, '"',
                    suggestion(function.name, names.size(), [&](Index k) { return names[k]; }));
  }

  Symbol call(const Expression& expression) {
    const Reference& function = expression.reference;
    const Op op = operation_named(function);
    const Index wanted = info_of(op).arity;
    const bool takes_more = op == Op::minimum || op == Op::maximum;
    if (std::ssize(expression.parts) < wanted ||
        (std::ssize(expression.parts) > wanted && !takes_more)) {
      syntax_.fail_at(function.token, function.name, " takes ", wanted,
                      wanted == 1 ? " argument" : " arguments", ", not ", expression.parts.size());
    }
    List<Symbol> of;
    const Index uses_before = uses_of_pi_;
    for (const Expression& part : expression.parts) of.push_back(evaluate(part));
    angle_reads_pi_ |= is_wave(op) && uses_of_pi_ > uses_before && !is_declaring_;
    if (op == Op::initial) return initial(of[0]);
    if (function.name == "abs") return abs(of[0]);
    if (function.name == "^" && of[1].is(2)) return of[0] * of[0];
    for (; takes_more && of.size() > 2; of.pop_back())
      of[1] = apply(op, of[1], of.back(), of[0], of[0]);
    return apply(op, of[0], of[wanted > 1 ? 1 : 0], of[wanted > 2 ? 2 : 0], of[wanted > 2 ? 3 : 0]);
  }

  Symbol evaluate(const Expression& expression) {
    if (expression.kind == Expression::Kind::number) return expression.number;
    if (expression.kind == Expression::Kind::reference) {
      uses_of_pi_ += expression.reference.name == "pi" ? 1 : 0;
      return look_up(expression.reference);
    }
    if (expression.kind == Expression::Kind::call) return call(expression);
    if (expression.kind == Expression::Kind::sum) {
      Symbol sum = 0;
      Index& place = places_[expression.strata];
      const Index outer = place;
      for (place = 0; place < syntax_.labels[expression.strata]->size(); ++place)
        sum += evaluate(expression.parts[1]);
      place = outer;
      return sum;
    }
    Symbol result = evaluate(expression.parts[0]);
    for (std::size_t k = 0; k < expression.signs.size(); ++k) {
      constexpr std::array operators{Op::add, Op::subtract, Op::multiply, Op::divide};
      const Op op = operators.at(std::string_view("+-*/").find(expression.signs[k]));
      result = apply(op, result, evaluate(expression.parts[k + 1]), result, result);
    }
    return result;
  }

  ModelSyntax<Use> syntax_;
  Indices places_;  // the present label in each set of strata, or -1
  std::shared_ptr<Description> about_ = std::make_shared<Description>();
  List<double> values_;
  std::unordered_map<std::string, Symbol> known_;
  List<std::string> names_;
  bool is_declaring_ = true;
  Index uses_of_pi_ = 0;
  bool angle_reads_pi_ = false;
};

template <class Use>
DynamicData parse_model(std::string_view bytes, const std::string& file) {
  const std::string source = decode_text(bytes, file);
  return ModelReader<Use>(source, file).read();
}

}  // namespace malaria::detail
