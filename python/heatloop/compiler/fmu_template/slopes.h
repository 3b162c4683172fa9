/* Directional derivatives of the states' derivatives and of the outputs, to the states and the inputs. */
enum { FIRST_RESIDUAL = N_STATES + N_ALGEBRAIC_OUTPUTS };

static void callDirectional(Instance* m, const double* seed, double* changes) {
  const double* v = m->state.value;
  const double* arguments[] = {v, v + X, v + U, v + P, m->state.held, seed + X};
  heatloop_directional(arguments, &changes, NULL, m->work, 0);
}

fmi3Status fmi3GetDirectionalDerivative(
    fmi3Instance instance, const fmi3ValueReference unknowns[], size_t nUnknowns, const fmi3ValueReference knowns[],
    size_t nKnowns, const fmi3Float64 direction[], size_t nDirection, fmi3Float64 result[], size_t nResult) {
  Instance* m = instance;
  double seed[P] = {0}, changes[FIRST_RESIDUAL + N_UNKNOWNS + 1];
  if (m->state.initializing) return fail(m, "there are no directional derivatives during initialization");
  for (size_t i = 0; i < nKnowns; i++) {
    if (knowns[i] < X || knowns[i] >= P) return fail(m, "a directional derivative is to a state or an input");
    seed[knowns[i]] += direction[i];
  }
  update(m);
  for (int i = 0; i < N_LOOPS && !LOOPS[i].isInitial; i++) { /* Each loop's unknowns move so that it stays solved. */
    Loop loop = loopOf(m, i);
    callDirectional(m, seed, changes);
    if (factorise(&loop)) stepFor(&loop, changes + FIRST_RESIDUAL + loop.first, seed + UNKNOWNS + loop.first);
    else seed[UNKNOWNS + loop.first] = NAN;
  }
  callDirectional(m, seed, changes);
  for (size_t i = 0; i < nUnknowns; i++) {
    int output = 0;
    while (output < N_ALGEBRAIC_OUTPUTS && ALGEBRAIC_OUTPUTS[output] != unknowns[i]) output++;
    if (unknowns[i] >= X && unknowns[i] < MEMORY) result[i] = seed[unknowns[i]];
    else if (unknowns[i] >= DX && unknowns[i] < V) result[i] = changes[unknowns[i] - DX];
    else if (output < N_ALGEBRAIC_OUTPUTS) result[i] = changes[N_STATES + output];
    else return fail(m, "a directional derivative is of an output or of a state's derivative");
  }
  return fmi3OK;
}
