"""What a problem and a plan tell a planner: causes, shortfalls, and what is left of each limit."""
