<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="{{ model.name }}" instantiationToken="{{ token }}" generationTool="HeatLoop" variableNamingConvention="structured">
  <ModelExchange modelIdentifier="{{ identifier }}" canGetAndSetFMUState="true" canSerializeFMUState="true" providesDirectionalDerivatives="true" needsCompletedIntegratorStep="{{ 'true' if model.assertions or model.loops else 'false' }}"/>
{% if units %}
  <UnitDefinitions>
{% for name, base in units.items() %}
    <Unit name="{{ name }}">{% if base is not none %}<BaseUnit{{ base | xmlattr }}/>{% endif %}</Unit>
{% endfor %}
  </UnitDefinitions>
{% endif %}
  <DefaultExperiment tolerance="1e-7"/>
  <ModelVariables>
{% for attributes in variables %}
    <{{ types.get(attributes.name, "Float64") }}{{ attributes | xmlattr }}/>
{% endfor %}
  </ModelVariables>
  <ModelStructure>
{% for tag, references in structure.items() %}
{% for reference in references %}
    <{{ tag }} valueReference="{{ reference }}"/>
{% endfor %}
{% endfor %}
  </ModelStructure>
</fmiModelDescription>
