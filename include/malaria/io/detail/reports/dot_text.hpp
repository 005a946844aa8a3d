// Builds a flow diagram in Graphviz's language.
#pragma once

#include <map>
#include <tuple>

#include "malaria/io/detail/encoding.hpp"
#include "malaria/io/detail/model_files/formulas.hpp"
#include "malaria/io/diagram.hpp"

namespace malaria::detail {

/// Text inside a quoted Graphviz label, where backslashes and entities would be interpreted.
inline std::string dot_escaped(std::string_view content) {
  std::string out;
  for (const char c : as_utf8(content)) {
    if (c == '&') {
      out += "&amp;";
    } else {
      out += text(c == '"' || c == '\\' ? "\\" : "", static_cast<unsigned char>(c) < ' ' ? ' ' : c);
    }
  }
  return out;
}

/// `rate(k)` labels arc k, and `notes` are lines below the diagram.
template <class Rate>
std::string dot_graph(const Description& model, const List<Arc>& arcs, const Rate& rate,
                      const List<std::string>& notes) {
  std::string caption =
      dot_escaped(model.name) + ": infected compartments are shaded, new infections are red\\l";
  for (const std::string& line : notes) caption += dot_escaped(line) + "\\l";
  std::string out = text(
      "digraph {\n  graph [rankdir=LR, fontname=Helvetica, fontsize=11, pad=0.2, label=\"\\n",
      caption,
      "\"];\n  node [shape=box, style=\"rounded,filled\", fillcolor=white, fontname=Helvetica];\n"
      "  edge [fontname=Helvetica, fontsize=11];\n");
  for (Index i = 0; i < model.size(); ++i) {
    out += text("  c", i, " [label=\"", dot_escaped(model.name_of(i)), '"',
                model.is_auxiliary(i) ? ", shape=ellipse" : "",
                model.is_infected(i) ? ", fillcolor=\"#f6cfc7\"" : "", "];\n");
  }
  // Flows with the same ends share one arrow.
  std::map<std::tuple<Index, Index, bool>, Indices> parallel;
  const auto key = [](const Arc& arc) { return std::tuple{arc.from, arc.to, arc.infection}; };
  for (Index k = 0; k < arcs.size(); ++k) parallel[key(arcs[k])].push_back(k);
  for (Index k = 0; k < arcs.size(); ++k) {
    const Arc& arc = arcs[k];
    if (parallel[key(arc)][0] != k) continue;
    std::string label;
    for (const Index j : parallel[key(arc)])
      label += text(j > k ? "\\n+ " : "", dot_escaped(rate(j)));
    const auto end = [&](Index i) { return i == outside ? text("o", k) : text("c", i); };
    const bool open = arc.from == outside || arc.to == outside;
    if (open) out += text("  o", k, " [shape=point, style=invis];\n");
    const std::string_view colour = arc.infection ? "#b2182b" : (open ? "#666666" : "black");
    out += text("  ", end(arc.from), " -> ", end(arc.to), " [label=\"", label, "\", color=\"",
                colour, "\", fontcolor=\"", colour, open ? "\"" : "\", weight=4", "];\n");
  }
  return out + "}\n";
}

template <class>
std::string diagram_of(const Recording& recorded) {
  const Printer formulas = figure_formulas(recorded);
  List<std::string> notes;
  for (const auto& [node, name, formula] : formulas.definitions)
    notes.push_back(text(name, " = ", formula));
  return dot_graph(
      *recorded.model, recorded.declared, [&](Index k) { return formulas[recorded.rates[k]]; },
      notes);
}

template <class>
std::string diagram_of_families(const Recording& recorded) {
  Description families;
  families.name = recorded.model->name;
  Indices family;  // of each compartment
  for (const CompartmentInfo& compartment : recorded.model->compartments) {
    const std::string name(family_of(compartment.name));
    if (!families.compartment_places.contains(name))
      families.add(CompartmentInfo{name, compartment.role});
    family.push_back(families.compartment_places.at(name));
  }
  std::set<std::tuple<Index, Index, bool>> seen;
  List<Arc> arcs;
  for (Arc arc : recorded.declared) {
    for (Index* end : {&arc.from, &arc.to}) *end = *end == outside ? outside : family[*end];
    if (seen.emplace(arc.from, arc.to, arc.infection).second) arcs.push_back(arc);
  }
  return dot_graph(families, arcs, [](Index /*k*/) { return ""; },
                   {"Each box stands for all its strata."});
}

}  // namespace malaria::detail
