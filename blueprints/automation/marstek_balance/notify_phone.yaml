blueprint:
  name: Marstek Balance to a phone
  description: >-
    Tells the Home Assistant app when a battery needs you: it has a lasting fault or a bad cell,
    it could not be handed back, or it has been out of reach for a day. A tap opens its page.
  domain: automation
  homeassistant:
    min_version: 2026.9.0
  input:
    battery:
      name: Battery
      selector:
        config_entry:
          integration: marstek_balance
    phone:
      name: Phone
      selector:
        device:
          filter:
            integration: mobile_app
    # Automations from earlier releases hold true or false here.
    only_alerts:
      name: What to send
      description: The battery's options say when a warning repeats.
      default: attention
      selector:
        select:
          options:
            - value: attention
              label: Only what needs me
            - value: "true"
              label: Also each warning about the cells
            - value: "false"
              label: Also every reading

mode: queued

variables:
  only_alerts: !input only_alerts
  phone: !input phone

triggers:
  - trigger: event
    id: attention
    event_type: marstek_balance_needs_attention
    event_data:
      config_entry_id: !input battery
  - trigger: event
    id: news
    event_type:
      - marstek_balance_reading
      - marstek_balance_advice
      - marstek_balance_fault
    event_data:
      config_entry_id: !input battery

conditions:
  # Where the warnings are sent, what one of them has told is not sent twice.
  - condition: template
    value_template: >-
      {% set choice = only_alerts | string | lower %}
      {% set data = trigger.event.data %}
      {% if trigger.id == 'attention' %}
        {{ choice == 'attention' or not data.warned }}
      {% else %}
        {{ choice == 'false' or (choice == 'true' and data.get('alerts') != []) }}
      {% endif %}

actions:
  - action: "notify.mobile_app_{{ device_attr(phone, 'name') | slugify }}"
    data:
      title: "{{ trigger.event.data.title }}"
      message: "{{ trigger.event.data.message }}"
      data:
        # The first is for iOS, and the second for Android.
        url: "{{ trigger.event.data.url }}"
        clickAction: "{{ trigger.event.data.url }}"
