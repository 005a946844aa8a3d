// Running a Course.
#pragma once

#include "malaria/simulation/detail/open_equations.hpp"
#include "malaria/simulation/detail/run.hpp"

namespace malaria::detail {

template <class Use, class T = double>
using OpenSolver = Solver<OpenEquations<Later<Use, T>>>;

template <class Use>
StepCounts run_course(const Course& course, const Request& request, const Rows& rows) {
  try {
    Timeline timeline =
        with_stops(course.timeline(request.times), *course.trace, request.start, request.options);
    return OpenSolver<Use>({course, request.tally}, std::move(timeline), request.options,
                           request.start, request.times.front())
        .write(rows);
  } catch (const EmptyPopulation&) {
    if (!course.native) throw;
    Course on_tape = course;  // compiled code gives 0/0 there, and the tape does not
    on_tape.native = nullptr;
    return run_course<Use>(on_tape, request, rows);
  }
}

template <class Use>
bool course_is_stiff(const Course& course, const Request& request, double t, double step) {
  return OpenSolver<Use>({course, request.tally}, course.timeline(request.times), request.options,
                         request.start, t)
      .stiff_step_fits(step);
}

}  // namespace malaria::detail
