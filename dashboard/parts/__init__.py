"""What are pages made of? Markup, words, controls, cards and figures, with no knowledge of the session."""
