apiVersion: v2
name: ecl
description: Federated search of a consortium's repositories, for a whole federation or one member
type: application
version: 0.1.0
appVersion: dev
kubeVersion: ">=1.30.0-0"
