#define N_STATES {{ model.states | length }}
#define N_HIDDEN {{ model.hidden }}
#define N_MEMORY {{ model.memory }}
#define N_LOOPS {{ model.loops | length }}
#define N_UNKNOWNS {{ model.loops | sum(attribute="starts", start=[]) | length }}
#define N_SLOPES (0{% for each in model.loops %} + {{ (each.starts | length) ** 2 }}{% endfor %})
#define N_ALGEBRAIC_OUTPUTS {{ algebraic_outputs | length }}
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
static const unsigned ALGEBRAIC_OUTPUTS[] = { {% for reference in algebraic_outputs %}{{ reference }}, {% endfor %}0 };
static const double GUESSES[] = { {% for x in model.loops | sum(attribute="starts", start=[]) %}{{ x | c_number }}, {% endfor %}0 };
static const double SIZES[] = { {% for x in model.loops | sum(attribute="nominals", start=[]) %}{{ x | c_number }}, {% endfor %}0 };
static const struct { const char* failure; int size, isInitial; } LOOPS[] = {
{% for each in model.loops %}
  { {{ each.failure | c_string }}, {{ each.starts | length }}, {{ each.is_initial | int }} },
{% endfor %}
  {0}
};
