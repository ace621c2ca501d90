"""One module a cause: its effect on the residuals, its first guesses, its prior and its wording."""
