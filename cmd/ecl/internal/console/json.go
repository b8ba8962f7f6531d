package console

import "encoding/json"

// Object is a JSON object. Its keys are a promise to scripts.
type Object = map[string]any

// List makes JSON print [] where it would print null.
func List[T any](values []T) []T { return append([]T{}, values...) }

// PrintJSON writes v as one line of JSON.
func (c *Console) PrintJSON(v any) error {
	encoder := json.NewEncoder(c.Out)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(v)
}

// PrintEach writes a line of JSON for each value.
func PrintEach[T any](c *Console, values []T, asJSON func(T) Object) error {
	for _, value := range values {
		if err := c.PrintJSON(asJSON(value)); err != nil {
			return err
		}
	}
	return nil
}
