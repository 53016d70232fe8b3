"""Which alarms are open, the ones that the hub raises about gateways, and which changes are news."""
