"""The state that the tasks of one run share: its settings, the best plan and the best bound."""
