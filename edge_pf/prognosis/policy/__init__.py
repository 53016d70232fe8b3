"""What the detector's output means: when each alarm is raised and cleared, how severe it is, and what it says."""
