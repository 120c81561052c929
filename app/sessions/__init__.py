"""Sessions: generators that stay on the server, so that draws continue one sequence."""
