"""From a survey, a model and a team's constraints to a policy's problem, and to its plan."""
