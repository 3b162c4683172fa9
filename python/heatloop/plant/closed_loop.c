/* Steps of a closed loop around an FMU of the embedded compiler. It follows walk.c and jumping.c in one file. */
enum { MOST_STEPS = 400, FREE_INVERSIONS = 2 * LEVELS, STEPS_FOR_AN_INVERSION = 3 };

/* From the law's last row, the outputs and what is given for this step: the law's next row, which begins with the inputs. */
typedef int Law(const double **, double **, long long *, double *, int);

typedef int SetMode(void *);
typedef int Update(void *, bool *, bool *, bool *, bool *, bool *, double *);
typedef int Access(void *, const Index *, size_t, double *, size_t);

typedef struct {
  Size input_count, output_count, row_size, given_count, sample_room;
  Walk *shared;
  Arrays *arrays;
  Law *law;
  SetMode *enter_event, *leave_event;
  Update *update;
  Access *set_inputs, *get_outputs;
  Index *inputs, *outputs;
  double *mosts, *measured, *reached, *states, *trial_states, *law_work, *samples, *sample_count;
} ClosedLoop;

static double seconds(void) {
  struct timespec now;
  timespec_get(&now, TIME_UTC);
  return now.tv_sec % 1000000 + 1e-9 * now.tv_nsec;
}

static bool read_outputs(ClosedLoop *c, double *values) {
  if (c->get_outputs(c->shared->instance, c->outputs, c->output_count, values, c->output_count)) return false;
  for (Size i = 0; i < c->output_count; i++)
    if (!(fabs(values[i]) < c->mosts[i])) return false;
  return true;
}

/* False if the FMU has more to say to them than "yes", or announces an event before `until`. */
static bool takes_inputs(ClosedLoop *c, double *inputs, double until) {
  void *fmu = c->shared->instance;
  bool again, ends, unused, has_event;
  double event;
  return !c->enter_event(fmu) && !c->set_inputs(fmu, c->inputs, c->input_count, inputs, c->input_count) &&
         !c->update(fmu, &again, &ends, &unused, &unused, &has_event, &event) && !again && !ends &&
         !(has_event && event <= until + 2 * INSTANT) && !c->leave_event(fmu);
}

/* As Walk.restart and Walk.run, with nothing but plain steps. The samples go on from `w->samples`. */
static bool walks(ClosedLoop *c, Walk *w, double now, double later) {
  Jumping *s = w->solver;
  Progress *p = w->progress;
  const int64_t most_steps = p->steps + MOST_STEPS;
  const double pulse = p->pulse, *full = c->samples + c->sample_room * w->outputs.width;
  memcpy(s->a.first, s->a.last, s->n * sizeof(double));
  p->time = p->end = s->time = now;
  w->sample_count = w->status = 0;
  memcpy(w->outputs.last, outputs_at(w, now, 0), w->outputs.width * sizeof(double));
  if (w->indicators.width > 1) memcpy(w->indicators.last, indicators_at(w, now, 0), w->indicators.width * sizeof(double));
  keep(w, w->outputs.last);
  begin_stretch(s, now, later);
  for (int outcome = w->status ? FMU_FAILED : GOING;; outcome = run(w, later, later)) {
    w->samples += w->sample_count * w->outputs.width;
    if (outcome != GOING || p->steps > most_steps || w->samples > full) {
      bool is_plain = outcome == ARRIVED && p->pulse == pulse && w->samples <= full;
      p->pulse = pulse;
      return is_plain;
    }
  }
}

EXPORT size_t size_of_integrator(void) { return sizeof(Jumping); }

/* Takes a step from each of `count` times to the next, and stops before the first that is out of the ordinary.
 * Gives the number taken. `measured`, `states` and `sample_count` are then as after the last of them.
 * `rows` begins with that of the step before. `shown` gets the outputs under each step's inputs, and the law's seconds.
 */
EXPORT Size close_loop(ClosedLoop *c, Jumping *s, Size count, const double *times, const double *given, double *rows, double *shown) {
  Walk w = *c->shared;
  w.solver = s, w.vector = c->trial_states, w.samples = c->samples;
  w.data_of = same, w.set_stop = ignore_stop, w.take_step = take_one_step, w.interpolate = states_at;
  s->a = *c->arrays, s->walk = &w, s->n = w.states, s->inversions = 0;
  s->least_level = (Size)fmax(ceil(log2((times[1] - times[0]) / w.progress->longest)), 0);
  if (s->first_level < s->least_level) s->first_level = s->least_level;
  memcpy(s->a.last, c->states, s->n * sizeof(double));
  Size done = *c->sample_count = 0;
  for (; done < count && s->least_level < LEVELS; done++, rows += c->row_size, shown += c->output_count + 1) {
    const double *arguments[] = {rows, c->measured, given + done * c->given_count}, began = seconds();
    double *row = rows + c->row_size, sum = 0;
    c->law(arguments, &row, 0, c->law_work, 0);
    shown[c->output_count] = fmax(seconds() - began, 0);
    for (Size i = 0; i < c->row_size; i++) sum += row[i];
    if (!isfinite(sum) || s->inversions > FREE_INVERSIONS + done / STEPS_FOR_AN_INVERSION) break;
    if (!takes_inputs(c, row, times[done + 1]) || !read_outputs(c, shown)) break;
    if (!walks(c, &w, times[done], times[done + 1]) || !read_outputs(c, c->reached)) break;
    memcpy(c->measured, c->reached, c->output_count * sizeof(double));
    memcpy(c->states, s->a.last, s->n * sizeof(double));
    *c->sample_count = (w.samples - c->samples) / w.outputs.width;
  }
  return done;
}
