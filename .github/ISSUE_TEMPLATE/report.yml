name: Report from a battery
description: Something went wrong, or went well. The project has met no real battery, so both help.
body:
  - type: dropdown
    id: model
    attributes:
      label: Model
      options: [Venus E v1, Venus E v2, Venus E v3, Venus C, Venus A, Venus D, "Another battery, watched through its entities"]
    validations:
      required: true
  - type: input
    id: connection
    attributes:
      label: Connection, and other software that controls the battery
      placeholder: LAN cable; evcc through the gateway
  - type: textarea
    id: story
    attributes:
      label: What happened, when, and what did you expect?
    validations:
      required: true
  - type: textarea
    id: diagnostics
    attributes:
      label: Diagnostics
      description: >-
        Before Home Assistant restarts, open Settings > Devices & services > Marstek Balance, choose
        Download diagnostics in the battery's menu, and drag the file here. It holds the raw registers
        and a trace of the last top of charge, which we can replay. It holds neither the battery's
        address nor its MAC.
    validations:
      required: true
