"""A fitted model: its terms, inference, predictions, scores and model.json."""
