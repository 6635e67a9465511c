"""Questions put to a model: its sensitivities, and those that close the 2011 paper.

Each module is one topic, and each is reached through a method of `Model`.
"""
