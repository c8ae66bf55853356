blueprint:
  name: Marstek Balance limit to an inverter
  description: >-
    Copies one limit sensor to a number entity, sparingly: a lower limit at once, a higher one
    only after a pause. While the sensor has no value, and when Home Assistant stops, the safe
    value is set instead. Many inverters keep such settings in memory that wears, so check yours.
  domain: automation
  homeassistant:
    min_version: 2026.9.0
  input:
    limit:
      name: Limit
      description: The charge current, discharge current or charge voltage limit.
      selector:
        entity:
          filter:
            integration: marstek_balance
            device_class: [current, voltage]
    target:
      name: The inverter's setting
      description: It must have the same unit as the limit.
      selector:
        entity:
          filter:
            domain: [number, input_number]
    safe_value:
      name: Safe value
      description: What the battery can bear without being watched, such as its float voltage.
      selector:
        number: { min: 0, max: 2000, step: any, mode: box }
    pause_minutes:
      name: Pause before raising it
      default: 15
      selector:
        number: { min: 1, max: 240, unit_of_measurement: min }

mode: queued

variables:
  limit: !input limit
  target: !input target
  safe_value: !input safe_value
  pause_minutes: !input pause_minutes

triggers:
  - trigger: state
    entity_id: !input limit
    not_to: [unavailable, unknown]
  # A reload is over sooner than this.
  - trigger: state
    entity_id: !input limit
    to: [unavailable, unknown]
    for: 30
    id: unsafe
  - trigger: time_pattern
    minutes: /1
  - trigger: homeassistant
    event: shutdown
    id: unsafe

conditions:
  # The minute's check gives a reload the same time.
  - condition: template
    value_template: >-
      {{ trigger.id == 'unsafe' or has_value(limit) or states[limit] is none
         or now() - states[limit].last_changed >= timedelta(seconds=30) }}

actions:
  - variables:
      known: "{{ trigger.id != 'unsafe' and has_value(limit) }}"
      wanted: "{{ states(limit) | float if known else safe_value }}"
      step: "{{ state_attr(target, 'step') or 0.1 }}"
      value: >-
        {% set stepped = ((wanted / step + 0.000001) | round(0, 'floor') * step) | round(3) %}
        {{ [state_attr(target, 'min') or 0, stepped, state_attr(target, 'max') or stepped] | median }}
      present: "{{ states(target) | float(none) }}"
  - condition: template
    value_template: >-
      {{ present is not none and (value < present or (
         value > present and now() - states[target].last_changed >= timedelta(minutes=pause_minutes))) }}
  - action: "{{ target.split('.')[0] }}.set_value"
    target:
      entity_id: !input target
    data:
      value: "{{ value }}"
