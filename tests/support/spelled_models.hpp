// Random models whose flows are known, each with its equations in several spellings. Nothing here
// uses the library's algebra: terms are lists of names, and are multiplied out as text.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "malaria/numerics/random.hpp"
#include "malaria/numerics/text.hpp"

namespace support {

enum class Spelling {
  natural,             // a product for each flow
  expanded,            // every product multiplied out
  grouped,             // the compartment taken out of its terms
  common_denominator,  // one fraction, with its denominator as a product
  one_fraction,        // the same, with numerator and denominator multiplied out
};

inline constexpr std::array all_spellings{Spelling::natural, Spelling::expanded, Spelling::grouped,
                                          Spelling::common_denominator, Spelling::one_fraction};

class SpelledModel {
 public:
  explicit SpelledModel(std::uint64_t seed) : random_(seed) {
    choose_compartments();
    add_demography();
    add_infections();
    add_course_of_infection();
    if (has_vectors_) add_vectors();
    if (has_counter_) add_counter();
  }

  std::string as_flows() const {
    std::string lines = declarations();
    for (const Flow& flow : flows_)
      lines += (flow.infects ? "infection " : "") + flow.from + " -> " + flow.to + " : " +
               product(flow.rate) + '\n';
    return lines;
  }

  std::string as_equations(Spelling spelling) { return equations(flows_, spelling); }

  /// The equations with one rate constant or compartment changed where a transfer arrives.
  std::string with_misprint() {
    std::vector<Flow> flows = flows_;
    Flow& wrong = flows.at(plain_transfers_.at(pick(plain_transfers_.size())));
    Flow arrival{"", std::exchange(wrong.to, ""), wrong.rate};
    if (chance(0.5)) {
      arrival.rate.front() = name(parameter("slip", 0.05));
    } else {
      arrival.rate.back() =
          name(wrong.from == "S" || arrival.to == "S" ? (wrong.from == "I" ? "R" : "I") : "S");
    }
    flows.push_back(arrival);
    return equations(flows, Spelling::natural);
  }

 private:
  using Names = std::vector<std::string>;
  /// A denominator is the name of a sum in `sums_`.
  struct Term {
    bool is_negative = false;
    Names above{};
    Names below{};
  };
  using Sum = std::vector<Term>;
  /// The rate is the product of the sums.
  struct Flow {
    std::string from;
    std::string to;
    std::vector<Sum> rate;
    bool infects = false;
  };

  std::size_t pick(std::size_t count) {
    return static_cast<std::size_t>(random_.uniform(0, static_cast<double>(count)));
  }
  bool chance(double probability) { return random_.uniform() < probability; }
  template <class Items>
  Items shuffled(Items items) {
    for (std::size_t k = items.size(); k > 1; --k) std::swap(items[k - 1], items[pick(k)]);
    return items;
  }

  std::string parameter(const std::string& own, double size) {
    values_.try_emplace(own, size * random_.uniform(0.5, 1.5));
    return own;
  }
  static Sum name(const std::string& own) { return {{false, {own}}}; }
  Sum rate(const std::string& own, double size = 0.1) { return name(parameter(own, size)); }
  Sum share(const std::string& own) { return rate(own, 0.3); }
  Sum complement(const std::string& own) { return {{}, {true, {parameter(own, 0.3)}}}; }
  Sum over(const std::string& own, const Sum& sum) {
    sums_[own] = sum;
    return {{false, {}, {own}}};
  }
  static Sum total(const Names& members) {
    Sum sum;
    for (const std::string& member : members) sum.push_back({false, {member}});
    return sum;
  }
  static std::vector<Sum> times(std::vector<Sum> factors, const Sum& more) {
    factors.push_back(more);
    return factors;
  }

  void choose_compartments() {
    has_latency_ = chance(0.5);
    has_carriers_ = chance(0.4);
    has_beds_ = chance(0.4);
    has_vaccine_ = chance(0.4);
    has_vectors_ = chance(0.5);
    has_counter_ = chance(0.3);
    people_ = {"S", "I", "R"};
    for (const auto& [has, own] : {std::pair{has_latency_, "E"},
                                   {has_carriers_, "A"},
                                   {has_beds_, "T"},
                                   {has_vaccine_, "V"}}) {
      if (has) people_.emplace_back(own);
    }
    over("N", total(people_));
  }
  std::string first_stage() const { return has_latency_ ? "E" : "I"; }

  void transfer(const std::string& from, const std::string& to, const std::string& constant) {
    plain_transfers_.push_back(flows_.size());
    flows_.push_back({from, to, {rate(constant), name(from)}});
  }

  void add_demography() {
    for (const std::string& own : people_)
      flows_.push_back({own, "", {rate("mu", 0.01), name(own)}});
    const std::size_t kind = pick(4);
    if (kind < 2 && chance(0.6)) flows_.push_back({"I", "", {rate("death", 0.005), name("I")}});
    const Sum birth_rate = kind < 2 ? rate("L", 10) : rate("mu");
    Sum parents = kind < 2 ? Sum{{}} : total(people_);
    if (kind % 2 == 1) {
      const Term infected{false, {parameter("q", 0.3), "I"}, kind < 2 ? Names{"N"} : Names{}};
      parents.push_back({true, infected.above, infected.below});
      flows_.push_back({"", first_stage(), {birth_rate, {infected}}, true});
    }
    flows_.push_back({"", "S", {birth_rate, parents}});
  }

  std::vector<Sum> force_of(const Sum& infectious) {
    std::vector<Sum> force{infectious};
    if (chance(0.4)) force.push_back(complement("u"));
    if (chance(0.2)) force.push_back(complement("v"));
    const std::string driver = infectious[0].above[0];
    switch (pick(6)) {
      case 0:
        return times(times(force, rate("b", 0.4)),
                     over("D", {{}, {false, {parameter("a", 1e-3), driver}}}));
      case 1:
        force.push_back(over("D", {{}, {false, {parameter("a", 1e-3), driver}}}));
        break;
      case 2:
        over("H", {{false, {parameter("m", 20)}}, {false, {"I"}}});
        return times(times(force, {{false, {parameter("b", 0.6)}},
                                   {true, {parameter("fear", 0.1), "I"}, {"H"}}}),
                     over("N", total(people_)));
      case 3:
        force[0] = {{}, {true, {"exp(-" + parameter("b", 0.4) + " * " + driver + " / N)"}}};
        return force;
      default:
        break;
    }
    return times(times(force, rate("b", 0.4)), over("N", total(people_)));
  }

  Sum infectious_people() {
    Sum sum = name("I");
    if (has_carriers_) sum.push_back({false, {parameter("eta", 0.4), "A"}});
    return sum;
  }

  void add_infections() {
    const std::vector<Sum> force = force_of(has_vectors_ ? name("W") : infectious_people());
    const bool splits = has_latency_ && chance(0.4);
    const auto infect = [&](const std::string& from, const std::vector<Sum>& per_head) {
      const std::vector<Sum> whole = times(per_head, name(from));
      if (from == "S") cases_ = whole;
      flows_.push_back({from, first_stage(), splits ? times(whole, complement("p")) : whole, true});
      if (splits) flows_.push_back({from, "I", times(whole, share("p")), true});
    };
    infect("S", force);
    if (has_vaccine_) infect("V", times(force, complement("e")));
    if (chance(0.3)) infect("R", times(force, share("sigma")));
    if (has_carriers_ && chance(0.4))
      flows_.push_back({"A", "I", times(times(force, share("rho")), name("A")), true});
  }

  void add_course_of_infection() {
    if (has_vaccine_) transfer("S", "V", "psi");
    if (has_latency_ && has_carriers_) {
      flows_.push_back({"E", "I", {share("f"), rate("k"), name("E")}});
      flows_.push_back({"E", "A", {complement("f"), rate("k"), name("E")}});
    } else if (has_latency_ || has_carriers_) {
      has_latency_ ? transfer("E", "I", "k") : transfer("I", "A", "k");
    }
    if (has_carriers_) transfer("A", "R", "ga");
    if (has_beds_) {
      const Sum free_beds{{}, {true, {"T"}, {parameter("K", 500)}}};
      flows_.push_back({"I", "T", {rate("tau"), name("I"), chance(0.5) ? free_beds : Sum{{}}}});
      transfer("T", "R", "gt");
    }
    transfer("R", "S", "w");
    Sum recovery = rate("g");
    const std::size_t kind = pick(4);
    if (kind == 1) recovery.push_back({true, {parameter("lapse", 0.02)}});
    if (kind == 2) {
      over("J", {{}, {false, {parameter("c", 0.01), "I"}}});
      recovery.push_back({false, {parameter("r", 0.1)}, {"J"}});
    }
    flows_.push_back({"I", "R", {recovery, name("I")}});
  }

  void add_vectors() {
    const std::vector<Sum> bites{rate("cv", 0.3), infectious_people(), over("N", total(people_))};
    flows_.push_back({"W", "", {rate("gv"), name("W")}});
    has_susceptible_vectors_ = chance(0.7);
    if (!has_susceptible_vectors_) {
      flows_.push_back(
          {"", "W", times(bites, {{false, {parameter("M", 3000)}}, {true, {"W"}}}), true});
      return;
    }
    flows_.push_back({"U", "W", times(bites, name("U")), true});
    flows_.push_back({"U", "", {rate("gv"), name("U")}});
    flows_.push_back({"", "U",
                      chance(0.5) ? std::vector<Sum>(1, rate("G", 300))
                                  : std::vector{rate("gv"), total({"U", "W"})}});
  }

  void add_counter() { flows_.push_back({"", "C", cases_}); }

  Names all_compartments() const {
    Names all = people_;
    for (const auto& [has, own] :
         {std::pair{has_susceptible_vectors_, "U"}, {has_vectors_, "W"}, {has_counter_, "C"}}) {
      if (has) all.emplace_back(own);
    }
    return all;
  }

  std::string declarations() const {
    std::string lines;
    for (const auto& [own, value] : values_)
      lines += malaria::detail::text("parameter ", own, " = ", value, '\n');
    for (const std::string& own : all_compartments()) {
      const bool is_infected = std::string_view("EIATW").find(own) != std::string_view::npos;
      lines += (is_infected ? "infected " : "compartment ") + own +
               (own == "S" || own == "U" ? " = 900\n" : " = 10\n");
    }
    for (const auto& [own, sum] : sums_) lines += "let " + own + " = " + written(sum) + '\n';
    return lines;
  }

  static std::string written(const Sum& sum) {
    std::string out;
    for (const Term& term : sum) {
      out += term.is_negative ? " - " : (out.empty() ? "" : " + ");
      for (const std::string& own : term.above)
        out += (&own == term.above.data() ? "" : " * ") + own;
      if (term.above.empty()) out += '1';
      for (const std::string& own : term.below) out += " / " + own;
    }
    return out.empty() ? "0" : out;
  }
  static std::string product(const std::vector<Sum>& factors) {
    std::string out;
    for (const Sum& factor : factors) out += (out.empty() ? "(" : " * (") + written(factor) + ')';
    return out;
  }

  static Sum multiplied_out(const std::vector<Sum>& factors) {
    Sum result{{}};
    for (const Sum& factor : factors) {
      for (const Term& left : std::exchange(result, {})) {
        for (Term term : factor) {
          term.is_negative ^= left.is_negative;
          term.above.insert(term.above.end(), left.above.begin(), left.above.end());
          term.below.insert(term.below.end(), left.below.begin(), left.below.end());
          result.push_back(term);
        }
      }
    }
    return result;
  }

  std::string grouped(const Sum& terms, const std::string& own) const {
    Sum with;
    Sum without;
    for (Term term : terms) {
      const auto place = std::find(term.above.begin(), term.above.end(), own);
      const bool has_it = place != term.above.end();
      if (has_it) term.above.erase(place);
      (has_it ? with : without).push_back(term);
    }
    return own + " * (" + written(with) + ") + (" + written(without) + ')';
  }

  std::string as_fraction(const Sum& terms, bool multiplies_out) const {
    std::set<std::string> denominators;
    for (const Term& term : terms) denominators.insert(term.below.begin(), term.below.end());
    const auto factor = [&](const std::string& own) {
      return multiplies_out && sums_.contains(own) ? sums_.at(own) : name(own);
    };
    Sum numerator;
    for (const Term& term : terms) {
      std::vector<Sum> factors{{{term.is_negative, term.above}}};
      for (const std::string& own : denominators) {
        if (std::count(term.below.begin(), term.below.end(), own) == 0)
          factors.push_back(factor(own));
      }
      for (const Term& part : multiplied_out(factors)) numerator.push_back(part);
    }
    std::vector<Sum> below;
    below.reserve(denominators.size());
    for (const std::string& own : denominators) below.push_back(factor(own));
    return '(' + written(numerator) + ") / (" + written(multiplied_out(below)) + ')';
  }

  std::string equations(const std::vector<Flow>& flows, Spelling spelling) {
    std::string lines = declarations();
    for (const std::string& own : shuffled(all_compartments())) {
      std::string natural = "0";
      Sum terms;
      for (const Flow& flow : shuffled(flows)) {
        if (flow.from != own && flow.to != own) continue;
        natural += (flow.from == own ? " - " : " + ") + product(shuffled(flow.rate));
        for (const Term& term : multiplied_out(times(flow.rate, {{flow.from == own}})))
          terms.push_back({term.is_negative, shuffled(term.above), term.below});
      }
      terms = shuffled(terms);
      lines += own + "' = ";
      if (spelling == Spelling::natural) lines += natural;
      if (spelling == Spelling::expanded) lines += written(terms);
      if (spelling == Spelling::grouped) lines += grouped(terms, own);
      if (spelling >= Spelling::common_denominator)
        lines += as_fraction(terms, spelling == Spelling::one_fraction);
      lines += '\n';
    }
    return lines;
  }

  malaria::detail::Random random_;
  bool has_latency_ = false;
  bool has_carriers_ = false;
  bool has_beds_ = false;
  bool has_vaccine_ = false;
  bool has_vectors_ = false;
  bool has_susceptible_vectors_ = false;
  bool has_counter_ = false;
  Names people_;
  std::map<std::string, double> values_;
  std::map<std::string, Sum> sums_;
  std::vector<Flow> flows_;
  std::vector<std::size_t> plain_transfers_;  // the flows that are a constant times their source
  std::vector<Sum> cases_;                    // the infections of the susceptible
};

}  // namespace support
