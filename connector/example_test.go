package connector_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"ecl.example/ecl/connector"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Log in, and search every provider that the user has selected.
func Example() {
	ctx := context.Background()
	client, err := connector.Dial("https://search.north.example/", nil)
	if err != nil {
		log.Fatal(err)
	}
	session, err := client.Login(ctx, connector.Credentials{User: "alice", Password: os.Getenv("ECL_PASSWORD")})
	if err != nil {
		log.Fatal(err)
	}
	page, err := session.Search(ctx, &eclv1.SearchRequest{Query: "plate tectonics"})
	if err != nil {
		log.Fatal(err)
	}
	for _, result := range page.GetResults() {
		fmt.Println(result.GetRecord().GetTitle())
	}
}

// Copy all of an open provider's records, and keep the token that gives later changes.
func ExampleSession_Gather() {
	client, err := connector.Open("client.yaml")
	if err != nil {
		log.Fatal(err)
	}
	request := &eclv1.GatherRequest{Provider: "open"}
	for more := true; more; {
		page, err := client.Anonymous().Gather(context.Background(), request)
		if err != nil {
			log.Fatal(err)
		}
		for _, record := range page.GetRecords() {
			fmt.Println(record.GetId(), record.GetDeleted())
		}
		request.Token, more = page.GetToken(), page.GetMore()
	}
}

// A password is never sent where others could read it.
func ExampleDial() {
	_, err := connector.Dial("http://search.north.example/", nil)
	fmt.Println(err)
	// Output: edge: "http://search.north.example/" must be a URL that starts with https://, unless it is on this machine
}
