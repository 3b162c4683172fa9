/* walk.py without Python's cost, function by function: see there for what each does and why.
 * native_walk.py puts the RULES in front as macros, and has the twin of each struct.
 */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT
#endif

enum { GOING, ARRIVED, EVENT, ENDED, RETAKE, FMU_FAILED, SOLVER_FAILED, NO_INDICATORS };
enum { DISCARD = 2, FATAL = 4, CV_ONE_STEP = 2 };

typedef struct {
  double time, end, length, longest, shortest_to_retake, pulse;
  int64_t ends_in_event, splits, steps;
} Progress;

typedef struct {
  size_t width; /* of a sample, with its time */
  double *floors, *shares, *largest, *last;
  double *scratch; /* a sample for each depth */
} Signals;

typedef void (*Function)(void);

typedef struct {
  void *instance;
  int (*set_time)(void *, double);
  int (*set_states)(void *, const double *, size_t);
  int (*get_rates)(void *, double *, size_t);
  int (*get_indicators)(void *, double *, size_t);
  Function get_values, completed; /* FMI 2 and 3 differ in these */
  size_t is_fmi3, states;

  const uint32_t *references;
  size_t reference_count, value_count;
  double *values;
  const size_t *places; /* of each trace among the values */
  double *rates;
  const double *drift;

  void *solver, *vector;
  double *(*data_of)(void *);
  int (*set_stop)(void *, double);
  int (*take_step)(void *, double, void *, double *, int);
  int (*interpolate)(void *, double, int, void *);

  Progress *progress;
  Signals outputs, indicators;
  double *samples;
  size_t sample_count, room; /* `run` returns once more than `room` samples are taken */
  size_t refusals;
  int status; /* of the FMU or the solver, whichever has failed */
} Walk;

static double larger(double a, double b) { return a > b || b != b ? a : b; }
static double smaller(double a, double b) { return a < b ? a : b; }
static double magnitude(double x) { return x < 0 ? -x : x; }
static int sign(double x) { return x != x ? 2 : (x > 0) - (x < 0); }
static double inside(double start, double end) { return start + SPLIT * (end - start); }
static double departure(double first, double inner, double final) {
  return magnitude(inner - first - SPLIT * (final - first));
}

static bool is_instant(Walk *w, const double *first, const double *final) {
  return final[0] - first[0] <= RESOLUTION * (magnitude(final[0]) + w->progress->length);
}

static void note_pulse(Walk *w, const double *first, const double *final) {
  w->progress->pulse = smaller(w->progress->pulse, final[0] - first[0]);
}

static int set(Walk *w, double time, void *states) {
  int status = w->set_time(w->instance, time);
  return status < DISCARD && w->states ? w->set_states(w->instance, w->data_of(states), w->states) : status;
}

static int place(Walk *w, double time) {
  w->interpolate(w->solver, time, 0, w->vector);
  return set(w, time, w->vector);
}

/* Keeps the first failure. */
static bool succeeds(Walk *w, int status) {
  if (status >= DISCARD && !w->status) w->status = status;
  return !w->status;
}

/* For CVode, which tries a shorter step after 1, and gives up after -1. */
EXPORT int trial(double time, void *states, void *result, Walk *w) {
  double *rates = w->data_of(result);
  rates[0] = 0;
  if (!w->states) return 0;
  int status = set(w, time, states);
  if (status < DISCARD) status = w->get_rates(w->instance, rates, w->states);
  for (size_t i = 0; i < w->states && status < DISCARD; i++)
    if (!isfinite(rates[i] += w->drift[i])) status = DISCARD;
  if (status < DISCARD) return 0;
  w->refusals++;
  return status < FATAL ? 1 : -1;
}

static double *indicators_at(Walk *w, double time, size_t depth) {
  size_t width = w->indicators.width;
  double *sample = w->indicators.scratch + depth * width;
  int status = w->status ? w->status : place(w, time);
  if (status < DISCARD) status = w->get_indicators(w->instance, sample + 1, width - 1);
  if (status >= FATAL) w->status = status;
  w->refusals += status >= DISCARD;
  sample[0] = time;
  for (size_t i = 1; i < width; i++) sample[i] = status >= DISCARD ? NAN : isnan(sample[i]) ? 0 : sample[i];
  return sample;
}

static int get_values(Walk *w) {
  typedef int (*Fmi2)(void *, const uint32_t *, size_t, double *);
  typedef int (*Fmi3)(void *, const uint32_t *, size_t, double *, size_t);
  if (w->is_fmi3) return ((Fmi3)w->get_values)(w->instance, w->references, w->reference_count, w->values, w->value_count);
  return ((Fmi2)w->get_values)(w->instance, w->references, w->reference_count, w->values);
}

static double *outputs_at(Walk *w, double time, size_t depth) {
  size_t width = w->outputs.width;
  double *sample = w->outputs.scratch + depth * width;
  if (width > 1 && !w->status && succeeds(w, place(w, time))) succeeds(w, get_values(w));
  sample[0] = time;
  for (size_t i = 1; i < width; i++) sample[i] = w->status ? NAN : w->values[w->places[i - 1]];
  return sample;
}

static void keep(Walk *w, const double *sample) {
  memcpy(w->samples + w->sample_count++ * w->outputs.width, sample, w->outputs.width * sizeof(double));
}

static bool differ(Walk *w, const double *first, const double *final) {
  for (size_t i = 1; i < w->indicators.width; i++)
    if (sign(first[i]) != sign(final[i])) return true;
  return false;
}

static bool bends(Walk *w, Signals *s, const double *first, const double *inner, const double *final) {
  bool may_split = !is_instant(w, first, final) && w->progress->splits < MOST_SPLITS, found = false;
  bool is_last = w->progress->splits == MOST_SPLITS - 1;
  for (size_t i = 1; i < s->width; i++) {
    double size = larger(larger(magnitude(first[i]), magnitude(inner[i])), magnitude(final[i]));
    s->largest[i] = larger(s->largest[i], size);
    double allowed = s->floors[i] + s->shares[i] * larger(size, SMALL * s->largest[i]);
    if (may_split && departure(first[i], inner[i], final[i]) > allowed) {
      found = true;
      if (is_last) s->floors[i] = INFINITY;
    }
  }
  w->progress->splits += found;
  if (found && is_last && s == &w->indicators) note_pulse(w, first, final);
  return found;
}

static const double *first_crossing(Walk *w, const double *first, const double *final, size_t depth) {
  bool crosses = differ(w, first, final);
  if (is_instant(w, first, final)) return crosses ? final : NULL;
  const double *inner = indicators_at(w, inside(first[0], final[0]), depth);
  for (size_t i = 1; i < w->indicators.width; i++)
    if (first[i] == final[i] && sign(first[i]) != sign(inner[i])) note_pulse(w, first, final);
  if (!(crosses || differ(w, first, inner) || bends(w, &w->indicators, first, inner, final))) return NULL;
  const double *found = first_crossing(w, first, inner, depth + 1);
  return found ? found : first_crossing(w, inner, final, depth + 1);
}

static int step(Walk *w, double stop) {
  Progress *p = w->progress;
  w->set_stop(w->solver, stop);
  int flag = w->take_step(w->solver, smaller(stop, p->time + p->longest), w->vector, &p->end, CV_ONE_STEP);
  if (flag < 0) {
    w->status = flag;
    return SOLVER_FAILED;
  }
  p->length = p->end - p->time;
  p->splits = p->ends_in_event = 0;
  p->steps++;
  if (w->indicators.width > 1) {
    const double *final = indicators_at(w, p->end, 0);
    const double *crossing = first_crossing(w, w->indicators.last, final, 1);
    if (w->status) return FMU_FAILED;
    if (crossing && isnan(crossing[1])) return NO_INDICATORS;
    if (crossing) p->end = crossing[0], p->ends_in_event = true;
    memcpy(w->indicators.last, final, w->indicators.width * sizeof(double));
  }
  return GOING;
}

static bool split(Walk *w, const double *first, const double *inner, const double *final, size_t depth) {
  Signals *s = &w->outputs;
  Progress *p = w->progress;
  bool is_pulse = false, is_fine = final[0] - first[0] < FINE_DETAIL * p->length;
  for (size_t i = 1; i < s->width; i++) {
    double off = departure(first[i], inner[i], final[i]);
    is_pulse |= off > PULSE_HEIGHT * (s->floors[i] + s->shares[i] * s->largest[i]) &&
                off > PULSE_STEEPNESS * magnitude(final[i] - first[i]);
  }
  if (is_pulse) note_pulse(w, first, final);
  if ((is_pulse || is_fine) && p->length > p->shortest_to_retake) return false;
  const double *edges[] = {first, inner, final};
  for (int half = 0; half < 2; half++) {
    const double *start = edges[half], *end = edges[half + 1];
    const double *between = outputs_at(w, inside(start[0], end[0]), depth);
    if (!bends(w, s, start, between, end)) {
      keep(w, between);
      keep(w, end);
    } else if (!split(w, start, between, end, depth + 1)) {
      return false;
    }
  }
  return true;
}

static bool repeats(Walk *w, const double *sample) {
  Signals *s = &w->outputs;
  const double *again = outputs_at(w, sample[0], 2);
  for (size_t i = 1; i < s->width; i++)
    if (magnitude(again[i] - sample[i]) > s->floors[i] + s->shares[i] * s->largest[i]) return false;
  return true;
}

static int trace_to(Walk *w, double time) {
  double *last = w->outputs.last;
  size_t count = w->sample_count;
  w->progress->splits = 0;
  const double *inner = outputs_at(w, inside(last[0], time), 0);
  const double *final = outputs_at(w, time, 1);
  bool is_done = true;
  if (bends(w, &w->outputs, last, inner, final) && repeats(w, last)) {
    is_done = split(w, last, inner, final, 2);
  } else {
    keep(w, inner);
    keep(w, final);
  }
  if (w->status || !is_done) {
    w->sample_count = count;
    return w->status ? FMU_FAILED : RETAKE;
  }
  memcpy(last, final, w->outputs.width * sizeof(double));
  w->progress->time = time;
  return GOING;
}

static int complete(Walk *w) {
  int asks_for_event = 0, has_ended = 0;
  if (w->completed) {
    if (succeeds(w, place(w, w->progress->time)) && w->states) succeeds(w, w->get_rates(w->instance, w->rates, w->states));
    if (w->status) return FMU_FAILED;
    if (w->is_fmi3) {
      bool event = false, ended = false;
      succeeds(w, ((int (*)(void *, bool, bool *, bool *))w->completed)(w->instance, true, &event, &ended));
      asks_for_event = event, has_ended = ended;
    } else {
      succeeds(w, ((int (*)(void *, int, int *, int *))w->completed)(w->instance, 1, &asks_for_event, &has_ended));
    }
  }
  return w->status ? FMU_FAILED : has_ended ? ENDED : asks_for_event || w->progress->ends_in_event ? EVENT : GOING;
}

EXPORT int run(Walk *w, double until, double stop) {
  Progress *p = w->progress;
  int outcome = GOING;
  w->sample_count = w->refusals = w->status = 0;
  for (int i = 0; i < STEPS_IN_A_CALL && outcome == GOING && w->sample_count <= w->room; i++) {
    if (p->time >= p->end) outcome = step(w, stop);
    if (outcome == GOING) outcome = trace_to(w, smaller(until, p->end));
    if (outcome == GOING && p->time >= p->end) outcome = complete(w);
    if (outcome == GOING && p->time >= until) outcome = ARRIVED;
  }
  return outcome >= FMU_FAILED || succeeds(w, place(w, p->time)) ? outcome : FMU_FAILED;
}
