#define N_STATES {{ model.states | length }}
#define N_INPUTS {{ model.inputs | length }}
#define N_PARAMETERS {{ model.parameters | length }}
#define N_VALUES {{ model.calculated | length + model.algebraics | length }}
#define N_ASSERTIONS {{ model.assertions | length }}
#define N_SWITCHES {{ switches }}
#define N_INDICATORS {{ indicators }}
#define N_WORK {{ work }}

/* Each list ends in a zero, because C has no empty arrays. */
static const double STARTS[] = { {% for v in model.inputs + model.parameters %}{{ (v.start or 0) | c_number }}, {% endfor %}0 };
static const double NOMINALS[] = { {% for v in model.states %}{{ (v.nominal or 1) | c_number }}, {% endfor %}0 };
static const struct { const char* message; int isError, isInitial; } ASSERTIONS[] = {
{% for a in model.assertions %}
  { {{ a.message | c_string }}, {{ a.is_error | int }}, {{ a.is_initial | int }} },
{% endfor %}
  {0}
};
