"""Work beside the caller's thread, none of which uses the processor once a call has returned.

A thread cannot be stopped from outside, so it gets only short work, or work that rests between its
parts (`errands`). All else runs in a process (`helpers`), which can be paused or ended at once.
"""
