"""Lessons: their files, the tutor that follows a learner through one, and the learner's progress."""
