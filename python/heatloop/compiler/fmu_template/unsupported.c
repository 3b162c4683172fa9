/* FMI 3 wants every function exported. These belong to capabilities that the FMU does not declare. */
#if defined _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif
{% for name in unsupported %}
{% if name.startswith("fmi3Instantiate") %}
EXPORT void* {{ name }}(void) { return 0; }
{% else %}
EXPORT int {{ name }}(void) { return 3; /* fmi3Error */ }
{% endif %}
{% endfor %}
