"""The third stage of monitoring: when each alarm is raised, how severe it is, what it says, and when it clears."""
