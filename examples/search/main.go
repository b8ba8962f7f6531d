// Command search logs in and searches a federation.
//
//	ECL_PASSWORD=... go run ./examples/search client.yaml alice 'plate tectonics'
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"ecl.example/ecl/connector"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func main() {
	if len(os.Args) != 4 {
		log.Fatal("usage: search CONFIG USER QUERY")
	}
	if err := search(context.Background(), os.Args[1], os.Args[2], os.Args[3]); err != nil {
		log.Fatal(err)
	}
}

func search(ctx context.Context, configFile, user, query string) error {
	client, err := connector.Open(configFile)
	if err != nil {
		return err
	}
	session, err := client.Login(ctx, connector.Credentials{User: user, Password: os.Getenv("ECL_PASSWORD")})
	if err != nil {
		return err
	}
	defer session.Logout(ctx) //nolint:errcheck // the login would expire anyway
	page, err := session.Search(ctx, &eclv1.SearchRequest{Query: query})
	for _, result := range page.GetResults() {
		fmt.Printf("%q\n", result.GetRecord().GetTitle())
	}
	return err
}
