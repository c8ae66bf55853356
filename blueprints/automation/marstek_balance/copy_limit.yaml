blueprint:
  name: Marstek Balance limit to an inverter
  description: >-
    Copies one limit sensor to a number entity, sparingly: a lower limit at once, a higher one
    only after a pause. While the sensor has no value, and when Home Assistant stops, the setting
    is lowered to the safe value, and never raised. A write that the inverter does not take is
    repeated ever more seldom, and you are told if it keeps more than the limit. Many inverters
    keep such settings in memory that wears, so check yours.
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
      description: It must have the same unit as the limit, or it only gets the safe value.
      selector:
        entity:
          filter:
            domain: [number, input_number]
    safe_value:
      name: Safe value
      description: >-
        What the battery can bear without being watched, such as 0 A of charge or 3.2 V a cell.
        A setting that is already lower stays as it is.
      selector:
        number: { min: 0, max: 2000, step: any, mode: box }
    pause_minutes:
      name: Pause before raising it
      default: 15
      selector:
        number: { min: 1, max: 240, unit_of_measurement: min }

mode: queued

trigger_variables:
  limit: !input limit

triggers:
  - trigger: state
    entity_id: !input limit
    not_to: [unavailable, unknown]
    id: new_limit
  # A reload is over sooner than this.
  - trigger: template
    value_template: "{{ not has_value(limit) }}"
    for: 30
    id: no_limit
  - trigger: homeassistant
    event: shutdown
    id: shutdown
  - trigger: state
    entity_id: !input target
    to: ~
  - trigger: time_pattern
    minutes: /1
  # These timers hold even when the wall clock is set back.
  - trigger: state
    entity_id: [!input limit, !input target]
    to: ~
    for:
      minutes: !input pause_minutes
    id: paused
  - trigger: state
    entity_id: !input limit
    to: ~
    for: 60
    id: first_retry
  - trigger: state
    entity_id: !input limit
    to: ~
    for: 480
    id: second_retry

variables:
  target: !input target
  safe_value: !input safe_value
  pause_minutes: !input pause_minutes
  cause: "{{ trigger.id | default('') }}"
  # Home Assistant lets a sensor be shown in mA or mV. Units are spelt in many ways.
  other_unit: >-
    {% set ours = (state_attr(limit, 'unit_of_measurement') or '') | lower %}
    {% set theirs = (state_attr(target, 'unit_of_measurement') or '') | trim | lower %}
    {{ ours != '' and (ours[0] != theirs[0] if theirs else ours not in ['a', 'v']) }}
  known: "{{ cause != 'shutdown' and is_number(states(limit)) and not other_unit }}"
  unusable: "{{ other_unit and cause == 'new_limit' }}"
  volts: >-
    {{ is_state_attr(limit, 'unit_of_measurement', 'V') or is_state_attr(limit, 'device_class', 'voltage')
       or is_state_attr(target, 'unit_of_measurement', 'V') or is_state_attr(target, 'device_class', 'voltage') }}

  # Some integrations declare steps of 10 A or 1 V, and take finer values.
  step: >-
    {% set declared = state_attr(target, 'step') | float(0) %}
    {{ declared if 0.001 <= declared <= (0.1 if volts else 1) else 0.1 }}
  # To a Victron, anything under this (-1 A or 0 V) means that there is no limit.
  lowest_limit: "{{ step if volts else 0 }}"
  value: >-
    {% set wanted = states(limit) | float if known else safe_value | float %}
    {% set stepped = (wanted / step + 0.000001) | round(0, 'floor') * step %}
    {% set capped = [stepped, state_attr(target, 'max') | float(stepped)] | min %}
    {{ [capped, state_attr(target, 'min') | float(0), lowest_limit] | max | round(3) }}
  out_of_reach: "{{ known and cause == 'new_limit' and value > states(limit) | float + 0.001 }}"
  present: >-
    {% set shown = states(target) | float(none) %}
    {{ none if shown is none else 1000000 if shown < lowest_limit else shown | round(3) }}
  lowering: "{{ present is not none and value < present }}"
  raising: "{{ present is not none and value > present and known }}"

  # The actions run only to write, so the automation's last run is its last write.
  time: "{{ as_timestamp(now()) }}"
  limit_at: "{{ as_timestamp(states[limit].last_changed) if states[limit] else 0 }}"
  target_at: "{{ as_timestamp(states[target].last_changed) if states[target] else 0 }}"
  written_at: >-
    {% set at = as_timestamp(this.attributes.get('last_triggered'), 0) if this else 0 %}
    {{ 0 if 0 < limit_at <= time < at else at }}
  # The last write did not move the setting.
  ignored: >-
    {{ present is not none and target_at < written_at
       and not 0 <= as_timestamp(states[target].last_updated) - written_at < 2 }}
  # A change soon after a write is the inverter's answer, and no reason to write again.
  differs_since: "{{ [limit_at, 0 if 0 <= target_at - written_at < 600 else target_at] | max }}"
  repeating: "{{ written_at >= differs_since and cause not in ['new_limit', 'no_limit', 'shutdown'] }}"
  # The setting was within the limit until now.
  newly_over: >-
    {{ lowering and (cause in ['no_limit', 'shutdown'] or (cause == 'new_limit'
       and (trigger.from_state.state | float(present) if trigger.from_state else present) >= present)) }}
  # Seconds from the last write. An inverter that ignored it and is close probably rounds or caps.
  back_off: >-
    {% if repeating %}
      {{ [7 * (written_at - differs_since), 60 if lowering else 60 * pause_minutes, 86400] | median }}
    {% elif not ignored or newly_over %}
      0
    {% elif lowering %}
      {{ [3 * (written_at - target_at), 21600] | min if present <= value * (1.01 if volts else 1.25) else 0 }}
    {% else %}
      {{ [[written_at - target_at, 21600 if present >= value / 2 else 3600] | min, 60 * pause_minutes] | max }}
    {% endif %}
  due: "{{ back_off == 0 or time - written_at >= back_off }}"

conditions:
  - condition: template
    value_template: >-
      {% if unusable %}
        {{ true }}
      {% elif lowering %}
        {% set retry = cause in ['first_retry', 'second_retry'] %}
        {% set long_gone = cause != 'new_limit' and time - limit_at >= 30 %}
        {{ (known or long_gone or retry or cause in ['no_limit', 'shutdown'])
           and (due or (retry and repeating)) }}
      {% else %}
        {{ (out_of_reach and not raising)
           or (raising and due and (cause == 'paused' or time - target_at >= 60 * pause_minutes)) }}
      {% endif %}

actions:
  # This comes first, since the write may fail. An inverter gets a minute to answer.
  - variables:
      not_taken: >-
        {{ lowering and (
           (repeating and (cause == 'second_retry' or written_at - differs_since >= 59))
           or (cause == 'new_limit' and ignored and not newly_over and time - written_at >= 60)) }}
  - if:
      - condition: template
        value_template: "{{ unusable or not_taken or out_of_reach }}"
    then:
      - action: persistent_notification.create
        data:
          notification_id: "marstek_balance_limit_{{ target }}"
          title: The inverter does not take its limit
          message: >-
            {% set unit = 'V' if volts else 'A' %}
            {{ state_attr(target, 'friendly_name') or target }}
            {%- if unusable %}
            is not in {{ state_attr(limit, 'unit_of_measurement') }}, as the limit is. Give both the
            same unit. Until then the setting stays at the safe value or under it.
            {%- elif not_taken %}
            still shows {{ states(target) }} {{ unit }}, which allows more than the limit of
            {{ value }} {{ unit }}. Check the inverter's connection, and which values it takes.
            Until then only the BMS protects the battery.
            {%- else %}
            goes no lower than {{ value }} {{ unit }}, which allows more than the limit of
            {{ states(limit) }} {{ unit }}. Pass the other limits on too. Otherwise only the BMS
            protects the battery.
            {% endif %}
  # A run that is started by hand skips the conditions.
  - condition: template
    value_template: "{{ lowering or raising }}"
  - action: "{{ target.split('.')[0] }}.set_value"
    target:
      entity_id: !input target
    data:
      value: "{{ value }}"
