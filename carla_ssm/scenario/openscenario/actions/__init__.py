"""The actions of a storyboard. Each is read once into a function, which makes a task for an entity when it starts."""
