"""Publishes a live rig to an MQTT broker and, if the rig file allows, takes commands from it."""
