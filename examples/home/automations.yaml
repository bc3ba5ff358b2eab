# For Home Assistant, with the sign of the file ledscan-serve. Change the entity ids to yours.

- alias: Temperature on the hall sign
  triggers:
    - trigger: state
      entity_id: sensor.outside_temperature
  actions:
    - action: mqtt.publish
      data:
        topic: ledscan/hall/text/set
        payload: '{{ {"text": states("sensor.outside_temperature") ~ " °C", "color": "cyan"} | to_json }}'
        retain: true

- alias: Doorbell on the hall sign
  triggers:
    - trigger: state
      entity_id: binary_sensor.doorbell
      to: "on"
  actions:
    - action: mqtt.publish
      data:
        topic: ledscan/hall/notice/set
        payload: '{"text": "Door!", "color": "red", "for": 5}'

- alias: Dim the hall sign at dusk
  triggers:
    - trigger: sun
      event: sunset
  actions:
    - action: mqtt.publish
      data:
        topic: ledscan/hall/brightness/set
        payload: "20"
