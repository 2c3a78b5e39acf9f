"""A local imitation of IonQ's service, for rehearsals and tests."""
