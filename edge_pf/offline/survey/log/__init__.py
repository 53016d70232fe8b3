"""A maintenance log: its rows as they were saved, what each says, and which turbine and bearings it is about."""
