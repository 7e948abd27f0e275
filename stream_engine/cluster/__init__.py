"""Past one machine: gateways, workers and relays around a Kafka broker. See docs/cluster.md."""
