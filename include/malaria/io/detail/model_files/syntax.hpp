// The parser of model files, by recursive descent: from tokens to statements.
#pragma once

#include "malaria/io/detail/model_files/formula_syntax.hpp"

namespace malaria::detail {

template <class = OnUse>
class ModelSyntax : public FormulaSyntax {
 public:
  std::string name;
  std::string time_unit;
  std::optional<double> start_time;
  List<std::string> strata_names;
  List<Statement> statements;
  List<std::string> remarks;

  ModelSyntax(std::string_view source, const std::string& file) : FormulaSyntax(source, file) {
    for (; !are_over(); take()) {
      if (next.kind != Token::Kind::end) read_statement();
      if (next.kind != Token::Kind::end) expected("an operator or the end of the line");
    }
  }

 private:
  static constexpr double most_work = 2e7;
  /// What declaring one name counts toward the limit on a file's work.
  static constexpr double declaration = 20;

  void spend(const Token& at, double work) {
    if ((work_ += work) > most_work)
      fail_at(
          at,
          "with its strata written out, the model is too large: it may have a million names, or ",
          most_work, " operations");
  }

  /// Notes the strata that a statement is repeated over, and returns how many times that is.
  double find_loops(Statement& statement) const {
    double repeats = 1;
    for (const Reference* end : {&statement.from, &statement.to}) {
      for (const Reference::Subscript& subscript : end->subscripts) {
        if (subscript.strata < 0 || contains(statement.loops, subscript.strata)) continue;
        statement.loops.push_back(subscript.strata);
        repeats *= static_cast<double>(labels[subscript.strata]->size());
      }
    }
    return repeats;
  }

  /// The cost of one repetition of a statement, toward the limit on the size of a file.
  double work_of(const Statement& statement) const {
    double work = 0;
    for (const Expression& value : statement.values)
      work += value.work / static_cast<double>(statement.values.size());
    for (const std::optional<Expression>* time :
         {&statement.time, &statement.every, &statement.until, &statement.left})
      work += *time ? (*time)->work : 0.0;
    const bool is_kept_whole =
        statement.kind <= Statement::Kind::observe || statement.kind >= Statement::Kind::set;
    return work + (is_kept_whole ? declaration : 4);
  }

  /// Whether a word that is not reserved starts a statement here, and is no name in a flow or an
  /// equation.
  bool starts_with_word(std::string_view word) const {
    return next.is(word) && !is_ahead("->") && !is_ahead("=");
  }

  /// Each control becomes a statement whose values are its bounds.
  void read_controls() {
    const Token first = take();
    List<Reference> names;
    do {
      names.push_back(read_reference());
      take_of_time();
    } while (take_if(","));
    require("between");
    closing_words_ = {"and"};
    Statement statement{.kind = Statement::Kind::control, .start = first, .left = read_sum()};
    require("and");
    statement.values.push_back(read_sum());
    for (const Reference& own : names) {
      statement.to = own;
      statement.loops.clear();
      spend(first, find_loops(statement) * work_of(statement));
      statements.push_back(statement);
    }
  }

  void read_cost() {
    const Token first = take();
    statements.push_back(
        {.kind = Statement::Kind::minimize, .values = {read_sum()}, .start = first});
    spend(first, work_of(statements.back()));
  }

  void read_statement() {
    const Token first = next;
    // A parameter's value is followed by its domain, and 0.3 (0.2-0.4) must not pass for a product.
    closing_words_ = first.is("parameter") ? List<std::string_view>{""} : List<std::string_view>{};
    if (starts_with_word("control")) return read_controls();
    if (starts_with_word("minimize") || starts_with_word("minimise")) return read_cost();
    const auto keyword = std::find_if(model_keywords.begin(), model_keywords.end(),
                                      [&](std::string_view word) { return first.is(word); });
    if (keyword != model_keywords.end()) take();
    if (first.is("strata")) return read_strata();
    if (first.is("model")) return void(name = take_name());
    Statement statement;
    if (keyword != model_keywords.end())
      statement.kind = static_cast<Statement::Kind>(keyword - model_keywords.begin());
    if (statement.kind < Statement::Kind::infection) {
      statement.to = read_reference();
      if (statement.kind >= Statement::Kind::let) take_of_time();
    } else if (!read_ends(statement, first)) {
      return;
    }
    const double repeats = find_loops(statement);
    read_values(statement);
    if (statement.values.size() > 1 && static_cast<double>(statement.values.size()) != repeats) {
      fail_at(statement.values[1].reference.token, "there are ", statement.values.size(),
              " values for ", repeats,
              repeats == 1 ? " name; a decimal mark is a point" : " strata");
    }
    if (statement.values.size() > 1) remark_on_commas(statement);
    spend(first, repeats * work_of(statement));
    statements.push_back(std::move(statement));
  }

  /// Over two strata, 1,000 and 0,5 are two values each. In a longer list a comma without a space
  /// is suspect only before three digits, or where the other commas have one.
  void remark_on_commas(const Statement& statement) {
    const auto token = [&](Index k) -> const Token& { return statement.values[k].reference.token; };
    const Indices joined = indices_where(statement.values.size() - 1, [&](Index k) {
      return token(k).line == token(k + 1).line &&
             token(k).column + std::ssize(token(k).content) + 1 == token(k + 1).column;
    });
    const bool stands_out = joined.size() == 1 || joined.size() < statement.values.size() - 1;
    for (const Index k : remarks.size() < 20 ? joined : Indices{}) {
      const Token& left = token(k);
      const Token& right = token(k + 1);
      const std::string_view digits = right.content.substr(0, right.content.find_first_of(".eE"));
      if (!is_digits(left.content) || !is_digits(digits)) continue;
      const bool may_be_thousands = left.content.size() <= 3 && digits.size() == 3;
      const bool may_be_decimal = stands_out && right.content.find('.') == std::string_view::npos;
      if (!may_be_thousands && !may_be_decimal) continue;
      remarks.push_back(text(place_of(left), ": ", left.content, ',', right.content,
                             " is read as two values. Write one number without a comma, and two "
                             "with a space after it."));
      return;
    }
  }

  void read_format(const Token& first) {
    const double format = take_number();
    if (format != 1 && format != 2 && format != 3)
      fail_at(first, "this release reads formats 1 to 3 only");
  }

  void read_time_unit() {
    const auto is_next = [&](const auto& unit) { return next.is(unit.first); };
    if (std::none_of(time_units.begin(), time_units.end(), is_next))
      expected("hour, day, week, month or year");
    time_unit = take().content;
  }

  /// Reads the value after `first`, if that word is a setting of the whole file here and not a
  /// name.
  bool read_setting(const Token& first) {
    const bool is_number = next.kind == Token::Kind::number;
    if (first.is("format") && is_number) {
      read_format(first);
    } else if (first.is("time_unit") && next.kind == Token::Kind::word) {
      read_time_unit();
    } else if (first.is("start_time") && (is_number || next.is("-"))) {
      start_time = take_if("-") ? -take_number() : take_number();
    } else {
      return false;
    }
    return true;
  }

  /// Reads a line that starts with a name, if it is an event, a claim or an equation.
  bool read_other_than_flow(Statement& statement, const Token& first) {
    // These words are not reserved, since a file of format 1 may have them as names.
    const bool is_word =
        statement.from.subscripts.empty() && !next.is("->") && !next.is("'") && !next.is("=");
    if (is_word && (first.is("at") || first.is("claim"))) {
      statement = {.start = first};
      first.is("at") ? read_event(statement) : read_claim(statement);
      return true;
    }
    if (read_derivative(statement)) return true;
    if (first.is("deriv") && next.is("("))
      fail_at(first, "in place of deriv(S) <- FORMULA, write dS/dt = FORMULA");
    if (next.is_name()) {
      fail_at(first, "no statement starts with \"", first.content, '"',
              suggestion(first.content, model_keywords.size() + 1, [](Index k) {
                return k < model_keywords.size() ? model_keywords[k] : "claim";
              }));
    }
    return false;
  }

  /// Reads what stands before a statement's value. False if the line only gives a setting.
  bool read_ends(Statement& statement, const Token& first) {
    statement.from.token = next;
    if (!next.is("->")) statement.from = read_reference();
    if (read_setting(first)) return false;
    if (statement.kind == Statement::Kind::flow && read_other_than_flow(statement, first))
      return true;
    require("->");
    statement.to.token = next;
    if (!next.is(":") || statement.from.name.empty() ||
        statement.kind == Statement::Kind::infection)
      statement.to = read_reference();
    return true;
  }

  /// Reads from after `at` up to the event's value.
  void read_event(Statement& statement) {
    closing_words_ = {""};
    statement.time = read_sum();
    closing_words_ = {"set", "move", "every", "until"};
    read_rounds(statement);
    if (take_if("set")) {
      statement.kind = Statement::Kind::set;
    } else if (take_if("move")) {
      statement.kind = Statement::Kind::move;
      statement.from.token = next;
      if (!next.is("->")) statement.from = read_reference();
      require("->");
      if (next.is(":"))
        fail_at(next,
                "a move needs a compartment to go to; to remove some, write set X = X * (1 - "
                "fraction)");
    } else {
      expected(R"("set" or "move")");
    }
    statement.to = read_reference();
  }

  void read_rounds(Statement& statement) {
    while (next.is("every") || next.is("until")) {
      std::optional<Expression>& time = next.is("every") ? statement.every : statement.until;
      if (time) fail_at(next, next.content, " is given twice");
      take();
      time = read_sum();
    }
  }

  /// Reads from after `claim` up to the equals sign.
  void read_claim(Statement& statement) {
    statement.kind = Statement::Kind::claim;
    const auto is_next = [&](std::string_view own) { return next.is(own); };
    const auto word = std::find_if(claim_words.begin() + 2, claim_words.end(), is_next);
    const auto theorem = std::find_if(theorem_names.begin(), theorem_names.end(), is_next);
    const auto kind = theorem != theorem_names.end()
                          ? Claim::Kind::theorem
                          : static_cast<Claim::Kind>(word - claim_words.begin());
    // The words of claims without an equals sign are not reserved, and so may be names.
    if (kind > Claim::Kind::theorem || (kind >= Claim::Kind::eigenvalue && is_ahead("=")))
      return read_claim_about_r0(statement);
    take();
    statement.claim = kind;
    if (kind == Claim::Kind::theorem) {
      statement.theorem = static_cast<TheoremKind>(theorem - theorem_names.begin());
    } else if (kind > Claim::Kind::endemic && kind < Claim::Kind::eigenvalue) {
      statement.to = read_reference();
    } else {
      read_left_side(statement);
    }
  }

  /// Reads the other side of `claim invariant`, and puts the lesser side on the left.
  void read_bound(Statement& statement) {
    const bool is_upper = next.is("<=");
    if (!take_if("<=") && !take_if(">=")) expected(R"("<=" or ">=")");
    statement.values.push_back(read_sum());
    if (!is_upper) std::swap(*statement.left, statement.values[0]);
  }

  /// The left side is R0, R0^2, or another formula in R0, which is then a claim about the
  /// disease-free state.
  void read_claim_about_r0(Statement& statement) {
    const Token first = next;
    if (next.kind != Token::Kind::end && !next.is("=")) read_left_side(statement);
    const auto is_r0 = [](const Expression& part) {
      return part.kind == Expression::Kind::reference && is_name_of_r0(part.reference.name);
    };
    const auto reads_r0 = [&](const Expression& part, const auto& recurse) -> bool {
      return is_r0(part) ||
             std::any_of(part.parts.begin(), part.parts.end(),
                         [&](const Expression& own) { return recurse(own, recurse); });
    };
    const Expression left = statement.left.value_or(Expression{});
    const bool is_square =
        (left.reference.name.ends_with("²") &&
         is_name_of_r0(left.reference.name.substr(
             0, left.reference.name.size() - std::string_view("²").size()))) ||
        (left.reference.name == "^" && is_r0(left.parts[0]) && left.parts[1].number == 2);
    if (is_square || is_r0(left)) {
      statement = {.kind = Statement::Kind::claim,
                   .start = statement.start,
                   .claim = is_square ? Claim::Kind::r0_squared : Claim::Kind::r0};
    } else if (reads_r0(left, reads_r0)) {
      statement.claim = Claim::Kind::disease_free;
    } else {
      fail_at(first,
              "expected R0, R0^2, disease_free, endemic, index, critical or bifurcation after "
              "claim, each with an equals sign; or eigenvalue, invariant, lyapunov or a theorem's "
              "name, without one",
              suggestion(first.content, theorem_names.size(),
                         [](Index k) { return theorem_names[k]; }));
    }
  }

  void read_left_side(Statement& statement) {
    const Token first = next;
    statement.left = read_sum();
    if (statement.left->kind == Expression::Kind::reference) {
      statement.to = statement.left->reference;
      return;
    }
    statement.to = {first, text_between(first, end_of_last())};
    add_free_strata(*statement.left, {}, statement.to);
  }

  /// Gives `reference` a subscript for each set of strata that a formula reads outside a sum over
  /// it.
  static void add_free_strata(const Expression& formula, Indices summed, Reference& reference) {
    if (formula.kind == Expression::Kind::sum) summed.push_back(formula.strata);
    for (const Reference::Subscript& own : formula.reference.subscripts) {
      const auto is_same = [&](const auto& known) { return known.strata == own.strata; };
      if (own.strata >= 0 && !contains(summed, own.strata) &&
          std::none_of(reference.subscripts.begin(), reference.subscripts.end(), is_same))
        reference.subscripts.push_back({"", own.strata});
    }
    for (const Expression& part : formula.parts) add_free_strata(part, summed, reference);
  }

  /// Reads the rest of dS/dt or S', whose first name is in `statement.from`. False if it is
  /// neither.
  bool read_derivative(Statement& statement) {
    Reference which = statement.from;
    const Token first = which.token;
    take_of_time();
    const bool starts_with_d = first.kind == Token::Kind::word && which.name.starts_with('d');
    // Text that is pasted from a paper has a prime or a curly apostrophe.
    const bool ends_in_prime = first.kind == Token::Kind::word && next.is("=") &&
                               (which.name.ends_with("′") || which.name.ends_with("’"));
    if (first.is("d") && next.kind == Token::Kind::quoted_name) {
      which = read_reference();
      read_by_time();
    } else if (starts_with_d && next.is("/")) {
      which.name.erase(0, 1);
      read_by_time();
    } else if (take_if("'")) {
      if (which.subscripts.empty()) read_subscripts(which);
      take_of_time();
    } else if (ends_in_prime) {
      which.name.resize(which.name.size() - std::string_view("′").size());
    } else {
      if (next.is("=") && !which.name.empty())
        fail_at(first, "a formula for ", which.name,
                " needs let or parameter before it, or the form d", which.name, "/dt");
      return false;
    }
    statement = {Statement::Kind::equation, {}, which};
    return true;
  }

  void read_by_time() {
    require("/");
    require("dt");
  }

  /// Reads a parameter's unit, symbol or domain.
  void read_attribute(Statement& statement) {
    const auto domain = std::find_if(domain_words.begin(), domain_words.end(),
                                     [&](std::string_view word) { return next.is(word); });
    if (next.kind == Token::Kind::text) {
      statement.label = undoubled(take().content, '"');
    } else if (take_if("symbol")) {
      statement.symbol = take_name();
    } else if (domain != domain_words.end()) {
      statement.domain = static_cast<Domain>(domain - domain_words.begin());
      take();
    } else {
      fail_at(next, '"', next.content, "\" is no domain, and a unit needs quotes",
              suggestion(next.content, 4, [](Index k) { return domain_words[k]; }));
    }
  }

  void read_direction(Statement& statement) {
    if (!next.is("forward") && !next.is("backward")) expected("forward or backward");
    if (take().is("backward")) statement.claim = Claim::Kind::backward;
  }

  void require_every(const Statement& statement) {
    if (statement.until && !statement.every)
      fail_at(statement.until->reference.token,
              "until ends the rounds of an event, so it needs every; to undo a change, set the "
              "value again");
  }

  void read_values(Statement& statement) {
    using Kind = Statement::Kind;
    const bool is_compartment =
        statement.kind >= Kind::compartment && statement.kind <= Kind::auxiliary;
    if (is_compartment && next.kind == Token::Kind::end) return;
    if (statement.claim == Claim::Kind::invariant) return read_bound(statement);
    if (statement.claim >= Claim::Kind::eigenvalue) return;
    const bool is_flow = statement.kind >= Kind::change && statement.kind <= Kind::flow;
    require(is_flow || statement.kind == Kind::move ? ":" : "=");
    if (statement.claim == Claim::Kind::forward) return read_direction(statement);
    do {
      statement.values.push_back(read_sum());
    } while (statement.kind <= Kind::let && take_if(","));
    while (statement.kind == Kind::parameter && (next.is_name() || next.kind == Token::Kind::text))
      read_attribute(statement);
    if (statement.time) read_rounds(statement);
    require_every(statement);
    if (is_flow && next.kind == Token::Kind::text) statement.label = undoubled(take().content, '"');
  }

  void read_strata() {
    const Token at = next;
    const std::string own = take_name();
    if (strata_.contains(own)) fail_at(at, "two sets of strata are named \"", own, '"');
    require("=");
    if (const auto same = strata_.find(std::string(next.content)); same != strata_.end()) {
      take();
      labels.push_back(labels[same->second]);
    } else {
      labels.push_back(std::make_shared<const List<std::string>>(read_labels()));
    }
    strata_[own] = strata_names.size();
    strata_names.push_back(own);
  }

  List<std::string> read_labels() {
    List<std::string> all;
    do {
      const Token at = next;
      if (next.kind != Token::Kind::number) {
        all.push_back(take_name());
        continue;
      }
      const double first = take_number();
      if (!take_if("..")) {
        all.emplace_back(at.content);
        continue;
      }
      const double last = take_number();
      if (first != std::floor(first) || last != std::floor(last) || last < first || last > 1e15)
        fail_at(at, "a range needs whole numbers that do not fall");
      spend(at, declaration * (last - first));
      for (std::int64_t label = std::llround(first); label <= std::llround(last); ++label)
        all.push_back(std::to_string(label));
    } while (take_if(","));
    return all;
  }

  double work_ = 0;
};

}  // namespace malaria::detail
