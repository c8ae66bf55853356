blueprint:
  name: Marstek Balance reading to a phone
  description: Sends each lasting fault, each turn of the advice for the worse, and each cell reading or only those that raise an alert, to the Home Assistant app.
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
    only_alerts:
      name: Only alerts
      description: The battery's options say when an alert repeats.
      default: true
      selector:
        boolean:

mode: queued

variables:
  only_alerts: !input only_alerts
  phone: !input phone

triggers:
  - trigger: event
    event_type:
      - marstek_balance_reading
      - marstek_balance_advice
      - marstek_balance_fault
    event_data:
      config_entry_id: !input battery

conditions:
  - condition: template
    value_template: "{{ not only_alerts or trigger.event.data.get('alerts') != [] }}"

actions:
  - action: "notify.mobile_app_{{ device_attr(phone, 'name') | slugify }}"
    data:
      title: "{{ trigger.event.data.title }}"
      message: "{{ trigger.event.data.message }}"
