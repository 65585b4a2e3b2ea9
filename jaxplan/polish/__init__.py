"""Changes to who flies what that keep a plan's visits: dealing flights, levelling wear, and steadying."""
